import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { gzip_message, json_message, read_json, read_text, text_message } from '../../lib';
import { after_test } from '../support/cleanup';
import { collect, listen, next, test_container } from '../support/events';
import { java_broker, run_java } from './peers/java';
import { mqtt_client, stomp_client } from './peers/other_protocols';
import { Proton } from './peers/proton';
import { RabbitMQ } from './peers/rabbitmq';

const VALUE = { name: 'Zoë' };

describe('JSON and text bodies', () => {
  it('pass both ways with Qpid JMS, through Artemis', async () => {
    const broker = await java_broker('Artemis');
    const [first, second] = [randomUUID(), randomUUID()];
    const connection = test_container().connect({ ...broker.login, reconnect: false });
    const sender = connection.open_sender({ queue: first });
    await sender.deliver(json_message(VALUE));
    await sender.deliver(text_message(VALUE.name));
    await sender.deliver(await gzip_message(json_message(VALUE)));
    const arrived = collect(connection.open_receiver({ queue: second }), 'message', 4);

    const jms = await run_java('Jms', 'Bodies.java', [
      `amqp://127.0.0.1:${broker.ports.amqp}`,
      first,
      second,
    ]);
    after_test(() => jms.stop());
    await jms.ended;
    expect(jms.output.match(/(?<=^got: ).*/gm), jms.output).to.eql([
      'text {"name":"Zo<235>"}',
      'text Zo<235>',
      'gzip {"name":"Zo<235>"}',
    ]);
    for (const { message } of await arrived) expect(await read_json(message)).to.eql(VALUE);
  });

  it('are read by Proton', async () => {
    const server = test_container();
    const proton = new Proton('read_json', { port: await listen(server) });
    const { sender } = await next(server, 'sender_open');
    sender.send(json_message(VALUE));
    sender.send(await gzip_message(json_message(VALUE)));
    const expected = { content_type: 'application/json', value: VALUE };
    expect(await proton.collect('message', 2)).to.eql([expected, expected]);
  });

  for (const decode of [undefined, 'exact']) {
    it(`are read in each form that Proton sends, with decode ${decode}`, async () => {
      const server = test_container({ decode });
      new Proton('send_json', { port: await listen(server), value: VALUE });
      for (const { message } of await collect(server, 'message', 6))
        expect(await read_json(message)).to.eql(VALUE);
    });
  }

  it('reach MQTT and come from STOMP, through RabbitMQ', async () => {
    const rabbitmq = new RabbitMQ();
    after_test(() => rabbitmq.close());
    const node = await rabbitmq.start_node();
    const connection = test_container().connect({ ...node.login, reconnect: false });
    const mqtt = await mqtt_client(node.ports.mqtt);
    await mqtt.subscribe('out');
    await connection.open_sender({ topic: 'out' }).deliver(json_message(VALUE));
    expect(JSON.parse(await mqtt.receive())).to.eql(VALUE);

    const consumer = await connection.open_consumer({ topic: 'in' }).opened();
    (await stomp_client(node.ports.stomp)).publish('/topic/in', VALUE.name);
    expect(await read_text((await consumer.receive()).message)).to.equal(VALUE.name);
  });
});
