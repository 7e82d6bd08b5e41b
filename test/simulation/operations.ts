// What may happen at any moment, also inside an event handler, and also to an endpoint that is closed.

import { message } from '../../lib';
import { FORCED, ON_PURPOSE } from './auditor';
import { SOURCE_FAILED } from './journal';
import type { World } from './world';

type Operation = (world: World) => unknown;

/** An operation on one of the endpoints, which is mostly one that is still of use. */
function on(kind: string, act: (endpoint, world: World) => unknown): Operation {
  return (world) => {
    const { random } = world;
    const endpoint = random.pick<any>(world[kind].filter((each) => !each.is_closed() || random.one_in(10)));
    if (!endpoint) return;
    world.report.log(() => `  on ${endpoint.label}`);
    act(endpoint, world);
  };
}

function new_entry(sender, { journal, random, large, report }: World) {
  const limit = large && random.one_in(25) ? 4_000_000 : random.pick([1, 50, 600, 2000]);
  const entry = journal.add(sender, random.below(limit));
  entry.presettled = sender.local.attach.snd_settle_mode === 1;
  report.log(() => `  message ${entry.id}`);
  return entry;
}

const message_of = ({ id, body }) => ({ message_id: id, body: message.data_section(body) });

function wait_options({ random, aborts }: World) {
  const controller = new AbortController();
  aborts.push(() => controller.abort());
  return { signal: controller.signal, timeout: random.one_in(8) ? 500 : undefined };
}

export function send(sender, world: World) {
  const entry = new_entry(sender, world);
  const delivery = sender.send(message_of(entry), String(entry.id));
  world.journal.watch_delivery(entry, delivery.outcome());
  return { entry, delivery };
}

/** Settles a message without waiting for its outcome: before it leaves, part way, or afterwards. */
function send_and_forget(sender, world: World) {
  // A consumer keeps such a message over a reconnect, ahead of older ones that are sent again.
  if (sender.get_option('resend_unsettled')) return;
  const { entry, delivery } = send(sender, world);
  entry.presettled = true;
  world.soon(() => (delivery.settled = true));
}

function deliver(sender, world: World) {
  const entry = new_entry(sender, world);
  const options = { ...wait_options(world), tag: String(entry.id) };
  world.journal.watch_delivery(entry, sender.deliver(message_of(entry), options));
}

function stream(sender, world: World) {
  const { random, journal } = world;
  const entry = new_entry(sender, world);
  const { id, body } = entry;
  async function* source() {
    for (let at = 0; at < body.length;) {
      yield body.subarray(at, (at += 1 + random.below(body.length)));
      await world.pause();
      if (random.one_in(10)) throw SOURCE_FAILED;
    }
  }
  const options = { ...wait_options(world), tag: String(id), length: random.pick([body.length, undefined]) };
  entry.streamed = true;
  journal.watch_delivery(entry, sender.send_stream({ message_id: id }, source(), options));
}

export function open_link(world: World) {
  const { random, sessions, links } = world;
  // What is opened on a closed connection is kept, in case it dials again.
  const connection = random.pick(world.connections.filter((connection) => !connection.is_closed()));
  if (!connection) return;
  const session =
    random.pick(sessions.filter((session) => !session.is_closed() && !random.one_in(3))) ??
    world.add_session(connection.create_session());
  const method = random.pick(['open_sender', 'open_sender', 'open_receiver', 'open_consumer']);
  const options = { ...world.link_options(), name: `link-${links.length}`, source: 'a', target: 'b' };
  if (method === 'open_sender') Object.assign(options, { snd_settle_mode: random.pick([0, 1, 2]) });
  world.add_link(session[method](options));
}

function receive(consumer, world: World) {
  const received = consumer.receive?.(wait_options(world));
  if (received)
    world.journal.watch(
      'a message',
      received.then((next) => next && world.on_message(next)),
    );
}

function drain(receiver, world: World) {
  if (receiver.receive) world.journal.watch('a drain', receiver.drain(wait_options(world)));
  else receiver.drain_credit();
}

const take = ({ random }: World, list) => list.splice(random.below(list.length || 1), 1)[0];
const reason = ({ random }: World) => random.pick([undefined, ON_PURPOSE]);

export const do_chore = (world: World) => take(world, world.chores)?.();

export const TRAFFIC: Record<string, Operation> = {
  open_link,
  do_chore,
  send: on('senders', send),
  send_and_forget: on('senders', send_and_forget),
  deliver: on('senders', deliver),
  stream: on('senders', stream),
  abort: (world) => take(world, world.aborts)?.(),
  receive: on('receivers', receive),
  add_credit: on('receivers', (receiver, { random }) => receiver.add_credit(random.below(6))),
  set_window: on('receivers', (receiver, { random }) => receiver.set_credit_window(random.below(6))),
  pause: on('receivers', (receiver) => receiver.pause()),
  resume: on('receivers', (receiver) => receiver.resume()),
  drain: on('receivers', drain),
  give_up_drain: on('receivers', (receiver) => receiver.receive || (receiver.drain = false)),
};

export const CLOSES: Record<string, Operation> = {
  detach: on('links', (link, world) => link.detach(reason(world))),
  close_link: on('links', (link, world) => link.close(reason(world))),
  attach_again: on('links', (link, { random }) => {
    link.detach();
    if (link.options.source && !random.one_in(4)) link.open();
  }),
  end_session: on('sessions', (session, world) => session.close(reason(world))),
  close: on('connections', (connection, world) => connection.close(reason(world))),
};

/** What ends a transport, after which the client comes back. */
export const CUTS: Record<string, Operation> = {
  force_close: ({ servers }) => servers.at(-1).close(FORCED),
  cut: ({ sockets }) => sockets.at(-1).destroy(),
  redial: ({ client }) => client.reconnect(),
};
