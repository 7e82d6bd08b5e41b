// Qpid JMS and ProtonJ2 on our broker. Each client runs its scenarios in one JVM, and prints what it saw.

import { expect } from 'chai';
import { create_broker } from '../../lib/broker';
import { run_java } from './peers/java';

const CLIENTS = [
  {
    jars: 'Jms',
    file: 'QpidJmsClient.java',
    results: {
      bodies: '[text, {n=1}, 2.5, 1048576]',
      deliveryDelay: '[soon, true, []]',
      browsing: '[2, [p8, p1]]',
      transactions: '[[1, 2], [out 2]]',
      selectorsOnIds: '[[DEFAULT, reply], [UUID, reply], [UUID_STRING, reply]]',
      selectorsOnHeaders: '[[bare], [mortal]]',
      noLocal: '[theirs]',
      durableNoLocal: '[theirs]',
      unsubscribe: '[JMSRuntimeException, [kept], no failure, InvalidDestinationRuntimeException]',
      sharedSubscription: '[a, [b], []]',
      temporaryTopic: '[[a, b], [a, b], InvalidDestinationRuntimeException]',
      replyToTemporaryQueue: '[answer]',
      clientId: '[InvalidClientIDRuntimeException, no failure]',
      expiryQueue: '[stale, 0]',
    },
  },
  {
    jars: 'ProtonJ2',
    file: 'ProtonJ2Client.java',
    results: {
      outcomes: '[[0, 0, 1], []]',
      selector: '[wanted]',
      durableSubscription: '[[while detached], []]',
      dynamicAddress: '[reply]',
      transactions: '[committed]',
      streams: 'true',
      webSocket: '[a, b]',
      soleConnection: 'amqp:invalid-field',
    },
  },
] as const;

for (const { jars, file, results } of CLIENTS) {
  describe(`${file} on our broker`, () => {
    const errors = [];
    let broker, client;

    before(async () => {
      broker = create_broker({
        defaults: { expiry_address: 'expired' },
        on_error: (error) => errors.push(error),
      });
      const { port } = new URL(await broker.listen('amqp://127.0.0.1:0'));
      client = await run_java(jars, file, [port], { 'org.slf4j.simpleLogger.defaultLogLevel': 'off' });
      await client.ended;
    });

    after(async () => {
      await client?.stop('SIGKILL');
      await broker.close();
    });

    for (const [scenario, result] of Object.entries(results)) {
      it(`sees ${result} in ${scenario}`, () => {
        const line = new RegExp(`^${scenario}: (.*)`, 'm').exec(client.output);
        expect(line?.[1], line ? undefined : client.output).to.equal(result);
      });
    }

    it('runs no other scenario, and ends with no error on either side', () => {
      expect(client.output.match(/^\w+(?=: )/gm)).to.have.members(Object.keys(results));
      expect([client.process.exitCode, errors]).to.eql([0, []]);
    });
  });
}
