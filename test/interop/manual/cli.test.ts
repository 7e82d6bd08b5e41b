import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { expect_error, run, success } from '../../cli/support';
import { test_container } from '../../support/events';
import { BROKERS, url_of } from '../peers/brokers';

for (const broker of BROKERS) {
  describe(`the command line, on ${broker},`, () => {
    let url;
    before(async () => (url = await url_of(broker)));

    it('sends to a new queue, and receives from it', async () => {
      const queue = [url, '--queue', randomUUID()];
      expect(await run(['send', ...queue, 'kept'])).to.eql(success());
      expect(await run(['receive', ...queue, '--count', '1'])).to.eql(success('kept\n'));
    });

    it('sends to a topic', async () => {
      const topic = randomUUID();
      const subscriber = await test_container().connect(url).open_consumer({ topic }).opened();
      expect(await run(['send', url, '--topic', topic, 'heard'])).to.eql(success());
      expect((await subscriber.receive()).message.body).to.equal('heard');
    });

    if (!['Broker-J', 'RabbitMQ 3'].includes(broker)) return;

    it('keeps virtual hosts apart', async () => {
      const queue = [url, '--queue', randomUUID()];
      expect(await run(['send', ...queue, '--vhost', 'other', 'in the other'])).to.eql(success());
      expect(await run(['send', ...queue, 'in the default'])).to.eql(success());
      expect(await run(['receive', ...queue, '--count', '1'])).to.eql(success('in the default\n'));
      expect(await run(['receive', ...queue, '--count', '1', '--vhost', 'other'])).to.eql(
        success('in the other\n'),
      );
    });

    it('fails on an unknown virtual host', async () => {
      expect_error(
        await run(['send', url, '--queue', 'q', '--vhost', 'nowhere', 'lost']),
        1,
        /nowhere|Access for user 'guest'/,
      );
    });
  });
}
