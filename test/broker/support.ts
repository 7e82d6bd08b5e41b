import { create_broker } from '../../lib/broker';
import { after_test } from '../support/cleanup';
import { rejection, test_container } from '../support/events';
import { AMQP_HEADER, frame, peer_client } from '../support/peer';

/** A broker on a free port, which goes when the test ends. What it reports through `on_error` fails the test. */
export async function started(options = {}) {
  const errors = [];
  const broker = create_broker({ on_error: (error) => errors.push(error), ...options });
  after_test(async () => {
    await broker.close();
    if (errors.length > 0) throw errors[0];
  });
  const url = await broker.listen('amqp://127.0.0.1:0');
  const connect = (connection_options = {}) =>
    test_container().connect(url, { reconnect: false, ...connection_options });
  const statistics = (name) => broker.statistics().addresses.find((address) => address.name === name);
  return { broker, url, connect, statistics };
}

/** The origin and the options of each address and subscription, by name. */
export async function listing(broker) {
  const { items } = await broker.list_addresses();
  return Object.fromEntries(items.map(({ name, origin, options }) => [name, [origin, options]]));
}

/** The condition that a promise rejects with, without its `amqp:`. */
export const refusal_of = async (promise) => (await rejection(promise)).condition.replace('amqp:', '');

/** A scripted client of a broker, with its connection open and a session begun. */
export async function scripted(url, open = {}) {
  const peer = await peer_client(Number(new URL(url).port));
  peer.write(AMQP_HEADER, frame('open', { container_id: 'peer', ...open }));
  peer.begin();
  await peer.skip_to('begin');
  return peer;
}
