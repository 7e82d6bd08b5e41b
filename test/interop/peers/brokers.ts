// Every broker that can be run, by the name that the manual gives it. Each starts on first use, and is shared.

import { create_broker } from '../../../lib/broker';
import { java_broker } from './java';
import { RabbitMQ, type RabbitNode } from './rabbitmq';

const closers = [];
let own: Promise<{ url: string }> | undefined;
let rabbit: Promise<RabbitNode> | undefined;

async function start_own() {
  const broker = create_broker();
  closers.push(() => broker.close());
  return { url: await broker.listen('amqp://127.0.0.1:0') };
}

/** As Broker-J does, it has a second virtual host, named `other`. */
async function start_rabbit() {
  const rabbitmq = new RabbitMQ();
  closers.push(() => rabbitmq.close());
  const node = await rabbitmq.start_node();
  await node.control('add_vhost', 'other');
  await node.control('set_permissions', '--vhost', 'other', 'guest', '.*', '.*', '.*');
  return node;
}

export const shared_rabbit = () => (rabbit ??= start_rabbit());

const STARTERS = {
  'amqp-reactor': () => (own ??= start_own()),
  Artemis: () => java_broker('Artemis'),
  Classic: () => java_broker('Classic'),
  'Broker-J': () => java_broker('BrokerJ'),
  'RabbitMQ 3': async () => ({ url: `amqp://guest:guest@127.0.0.1:${(await shared_rabbit()).ports.amqp}` }),
};

export const BROKERS = Object.keys(STARTERS);

export const url_of = async (broker): Promise<string> => (await STARTERS[broker]()).url;

// This module is loaded outside any suite, so the hook runs once, after the last test of the run.
after(() => Promise.all(closers.map((close) => close())));
