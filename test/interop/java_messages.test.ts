import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { filter } from '../../lib';
import { after_test } from '../support/cleanup';
import { collect, next, test_container } from '../support/events';
import { JAVA_BROKERS, java_broker, run_java } from './peers/java';

const connect = (broker, options?) =>
  test_container().connect({ ...broker.login, reconnect: false, ...options });

for (const name of JAVA_BROKERS) {
  describe(`messages through ${name}`, () => {
    let broker;
    before(async () => (broker = await java_broker(name)));

    it('look the same to Qpid JMS after they are sent on', async () => {
      const [first, second] = [randomUUID(), randomUUID()];
      const connection = connect(broker);
      const sender = connection.open_sender({ queue: second });
      connection.open_receiver({ queue: first }).on('message', ({ message }) => {
        sender.send({
          ...message,
          to: second,
          application_properties: { ...message.application_properties, hop: 1 },
        });
      });
      const jms = await run_java('Jms', 'SentOn.java', [
        `amqp://127.0.0.1:${broker.ports.amqp}`,
        first,
        second,
      ]);
      after_test(() => jms.stop());
      await jms.ended;
      const [sent, got] = [/^sent: (.*)/gm, /^got: (.*)/gm].map((line) =>
        Array.from(jms.output.matchAll(line), ([, seen]) => seen),
      );
      expect(sent, jms.output).to.have.length(6);
      expect(got).to.eql(sent);
    });

    it('are selected by their integers with signed_integers, streamed or not', async () => {
      const queue = randomUUID();
      const connection = connect(broker, { signed_integers: true });
      const sender = connection.open_sender({ queue });
      for (const n of [-1, 0, 1, 200, 2 ** 32]) await sender.deliver({ application_properties: { n } });
      await sender.send_stream({ application_properties: { n: 7 } }, ['text'], { length: 4 });
      const receiver = connection.open_receiver({ queue, source: { filter: filter.selector('n > 0') } });
      const arrived = await collect(receiver, 'message', 4);
      expect(arrived.map(({ message }) => message.application_properties.n)).to.eql([1, 200, 2 ** 32, 7]);
    });
  });
}

describe('a large message with only a body, on Artemis', () => {
  const body = Buffer.alloc(300_000);
  const ways = {
    whole: (sender) => sender.deliver({ body }),
    'as a stream': (sender) => sender.send_stream({}, [body], { length: body.length }),
  };

  for (const [way, send] of Object.entries(ways)) {
    it(`can become a dead letter when sent ${way}`, async () => {
      const connection = connect(await java_broker('Artemis'));
      const queue = randomUUID();
      const dead = connection.open_consumer({
        queue: 'DLQ',
        source: { filter: filter.selector(`"m.x-opt-ORIG-QUEUE" = '${queue}'`) },
      });
      await send(connection.open_sender({ queue }));
      const { delivery } = await next(connection.open_receiver({ queue, autoaccept: false }), 'message');
      delivery.reject();
      const { message } = await dead.receive({ timeout: 20_000 });
      expect(message.body.content ?? message.body).to.have.length(body.length);
    });
  }
});
