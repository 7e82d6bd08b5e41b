import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { code_under, run_block } from '../../docs/pages';
import { check_output, check_readme_worker } from '../../docs/programs';
import { node, success } from '../../examples/program';
import { BROKERS, url_of } from '../peers/brokers';

for (const broker of BROKERS) {
  describe(`on ${broker}`, () => {
    let url;
    before(async () => (url = await url_of(broker)));

    it("the README's hello world prints its message", () =>
      check_output(code_under('README.md', 'Hello, world'), url));

    it("the README's worker tries again, and finishes its job after SIGTERM", () => check_readme_worker(url));

    it('the examples send to a new queue, and receive from it', async () => {
      const args = [url, randomUUID(), '2'];
      expect(await node('examples/send.mjs', ...args).ended).to.eql(success('2 of 2 accepted'));
      expect(await node('examples/receive.mjs', ...args).ended).to.eql(success('message 1', 'message 2'));
    });

    if (broker === 'RabbitMQ 3') {
      it('the example of requests says that it needs a queue for replies', async () => {
        const { code, stderr } = await node('examples/request.mjs', url, randomUUID()).ended;
        expect(stderr).to.include('reply_address');
        expect(code).to.equal(1);
      });
    } else {
      it("the README's request is answered", async () => {
        expect(await run_block(code_under('README.md', 'A request'), url).ended).to.eql(success('HELLO'));
      });
    }

    it('the examples make requests, and answer them', async () => {
      const args = [url, randomUUID()];
      const reply_queue = broker === 'RabbitMQ 3' ? [randomUUID()] : [];
      await node('examples/reply.mjs', ...args).printed(/serving/);
      expect(await node('examples/request.mjs', ...args, ...reply_queue).ended).to.eql(
        success('one => ONE', 'two => TWO', 'three => THREE'),
      );
    });
  });
}
