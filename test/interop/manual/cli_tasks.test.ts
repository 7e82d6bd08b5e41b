import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { json_message, read_json } from '../../../lib';
import { expect_error, numbered, run, success } from '../../cli/support';
import { test_container } from '../../support/events';
import { BROKERS, url_of } from '../peers/brokers';

for (const broker of BROKERS) {
  describe(`the command line, on ${broker},`, () => {
    let url;
    before(async () => (url = await url_of(broker)));

    it('receives until a queue is empty', async () => {
      const queue = [url, '--queue', randomUUID()];
      const input = numbered(1200);
      expect(await run(['send', ...queue], { input })).to.eql(success());
      expect(await run(['receive', ...queue, '--until-empty'])).to.eql(success(input));
      expect(await run(['receive', ...queue, '--until-empty'])).to.eql(success());
    });

    it('prints the reply to a request', async () => {
      const queue = randomUUID();
      test_container()
        .connect(url)
        .open_responder({ queue }, async ({ message }) => json_message((await read_json(message)).n + 1));
      const args = ['request', url, '--queue', queue, '--json', '{"n": 1}'];
      if (broker === 'RabbitMQ 3') {
        expect_error(await run(args), 1, /name one in --reply-to/);
        args.push('--reply-to', randomUUID());
      }
      expect(await run(args)).to.eql(success('2\n'));
    });
  });
}
