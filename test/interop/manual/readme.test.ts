import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { code_under, run_block } from '../../docs/pages';
import { node, success } from '../../examples/program';
import { BROKERS, url_of } from '../peers/brokers';

/** The application's part: it prints each job, fails once over one, and closes when it has done `count`. */
const handler = (count) => `
  var done, failed;
  async function handle(job) {
    if (job === 'encode' && !failed) throw new Error(failed = 'the first attempt fails');
    console.log(job);
    if ((done = (done ?? 0) + 1) === ${count}) setImmediate(() => connection.close());
  }`;

const CLOSE_WHEN_ACCEPTED = `
  let accepted = 0;
  sender.on('accepted', () => ++accepted === 3 && connection.close());`;

for (const broker of BROKERS) {
  describe(`on ${broker}`, () => {
    let url;
    before(async () => (url = await url_of(broker)));

    const run = (heading, ending) => run_block(code_under('README.md', heading), url, ending).ended;

    it("the README's hello world prints its message", async () => {
      expect(await run('Hello, world', '')).to.eql(success('Hello, world!'));
    });

    it("the README's jobs wait for their worker, which gets a failed one again", async () => {
      expect(await run('Send', CLOSE_WHEN_ACCEPTED)).to.eql(success());
      const worker = await run('Receive', handler(3));
      worker.lines.sort();
      expect(worker).to.eql(success('encode', 'publish', 'resize'));
    });

    it("the README's loop gets the job that was delivered", async () => {
      expect(await run('Await', handler(1))).to.eql(success('resize'));
    });

    it('the examples send to a new queue, and receive from it', async () => {
      const args = [url, randomUUID(), '2'];
      expect(await node('examples/send.mjs', ...args).ended).to.eql(success('2 of 2 accepted'));
      expect(await node('examples/receive.mjs', ...args).ended).to.eql(success('message 1', 'message 2'));
    });

    if (broker === 'RabbitMQ 3') {
      it('the example of requests says that there are no dynamic addresses', async () => {
        const { code, stderr } = await node('examples/request.mjs', url, randomUUID()).ended;
        expect(stderr).to.include('Dynamic sources not supported');
        expect(code).to.equal(1);
      });
      return;
    }

    it('the examples make requests, and answer them', async () => {
      const args = [url, randomUUID()];
      await node('examples/reply.mjs', ...args).printed(/serving/);
      expect(await node('examples/request.mjs', ...args).ended).to.eql(
        success('one => ONE', 'two => TWO', 'three => THREE'),
      );
    });
  });
}
