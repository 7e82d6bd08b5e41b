import { expect } from 'chai';
import { message } from '../../lib';
import { test_container } from '../support/events';
import { mqtt_client, stomp_client } from './peers/other_protocols';
import { RabbitMQ } from './peers/rabbitmq';

const TEXT = '21 °C';

describe('through RabbitMQ', () => {
  let rabbitmq, node;
  before(async () => {
    rabbitmq = new RabbitMQ();
    node = await rabbitmq.start_node();
  });
  after(() => rabbitmq.close());

  const connect = () => test_container().connect({ ...node.login, reconnect: false });

  for (const [protocol, open_client, theirs, ours] of [
    ['STOMP', () => stomp_client(node.ports.stomp), '/topic/sensors.hall', '/topic/sensors.hall'],
    ['MQTT', () => mqtt_client(node.ports.mqtt), 'sensors/hall', '/topic/sensors.hall'],
  ]) {
    it(`a message published over ${protocol} arrives as a data section`, async () => {
      const consumer = await connect().open_consumer(ours).opened();
      (await open_client()).publish(theirs, TEXT);
      expect((await consumer.receive()).message.body).to.deep.equal(message.data_section(Buffer.from(TEXT)));
    });

    it(`a data section reaches a subscriber over ${protocol} as its bytes`, async () => {
      const client = await open_client();
      await client.subscribe(theirs);
      await connect()
        .open_sender(ours)
        .deliver({ body: message.data_section(Buffer.from(TEXT)) });
      expect(await client.receive()).to.equal(TEXT);
    });
  }
});
