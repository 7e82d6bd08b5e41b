// What may happen at any moment, also inside an event handler, and also to an endpoint that is closed.

import { message } from '../../lib';
import { FORCED, ON_PURPOSE } from './auditor';
import { SOURCE_FAILED } from './journal';
import type { World } from './world';

type Operation = (world: World) => unknown;

/** An operation on one of the endpoints, which is mostly one that is not closed. */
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
  const sent = sender.send_stream({ message_id: id }, source(), options);
  journal.watch_delivery(entry, sent);
  sent.catch(() => journal.on_failed_stream(sender));
}

export function open_link(world: World) {
  const { random, sessions, links } = world;
  const usable = (endpoint) => !endpoint.is_closed() || random.one_in(10);
  const connection = random.pick(world.connections.filter(usable));
  if (!connection) return;
  const session =
    random.pick(sessions.filter((session) => usable(session) && !random.one_in(3))) ??
    // A link that streams gets a session of its own from the connection.
    (random.one_in(3) ? connection : world.add_session(connection.create_session()));
  const method = random.pick(['open_sender', 'open_sender', 'open_receiver', 'open_consumer']);
  const options = { ...world.link_options(), name: `link-${links.length}`, source: 'a', target: 'b' };
  if (method === 'open_sender') Object.assign(options, { snd_settle_mode: random.pick([0, 1, 2]) });
  const link = session[method](options);
  world.add_session(link.session);
  world.add_link(link);
  world.lives.on_created(link);
  if (link.receive && !options.stream && random.one_in(2)) world.journal.watch('a loop', loop(link, world));
}

function reopen(link, { lives, journal }: World) {
  journal.reopened.add(link.name);
  lives.on_reopen(link);
  link.open();
}

function add_credit(receiver, { random, lives }: World) {
  const count = random.below(6);
  lives.on_add_credit(receiver, count);
  receiver.add_credit(count);
}

export function set_window(receiver, { lives }: World, window: number) {
  lives.of(receiver).has_had_window ||= window > 0;
  receiver.set_credit_window(window);
}

export function set_paused(receiver, { lives }: World, paused: boolean) {
  lives.of(receiver).paused = paused;
  if (paused) receiver.pause();
  else receiver.resume();
  lives.check_credit(receiver);
}

/** Each body lasts until the application gets round to it, and leaves the outcome to the loop. */
async function loop(consumer, world: World) {
  world.looping.add(consumer);
  try {
    for await (const context of consumer) {
      const entry = world.on_arrival(context);
      world.journal.on_body(entry, Buffer.concat([context.message.body.content].flat()));
      await world.pause();
      const leaves = world.has_closed && world.random.one_in(10);
      entry.verdicts.push(leaves ? 'modified' : 'accepted');
      if (leaves) break;
    }
  } finally {
    world.looping.delete(consumer);
  }
}

function receive(consumer, world: World) {
  if (world.looping.has(consumer)) return;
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
function reason(world: World) {
  const error = world.may_fail ? world.random.pick([undefined, ON_PURPOSE]) : undefined;
  world.has_failed ||= error !== undefined;
  return error;
}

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
  add_credit: on('receivers', add_credit),
  set_window: on('receivers', (receiver, world) => set_window(receiver, world, world.random.below(6))),
  pause: on('receivers', (receiver, world) => set_paused(receiver, world, true)),
  resume: on('receivers', (receiver, world) => set_paused(receiver, world, false)),
  drain: on('receivers', drain),
  give_up_drain: on('receivers', (receiver) => receiver.receive || (receiver.drain = false)),
};

export const CLOSES: Record<string, Operation> = {
  detach: on('links', (link, world) => link.detach(reason(world))),
  close_link: on('links', (link, world) => link.close(reason(world))),
  attach_again: on('links', (link, world) => {
    link.detach();
    if (!world.random.one_in(4)) reopen(link, world);
  }),
  reopen: (world) => world.links.length > 0 && reopen(world.random.pick(world.links), world),
  end_session: on('sessions', (session, world) => session.close(reason(world))),
  close: on('connections', (connection, world) => connection.close(reason(world))),
};

/** What ends a transport, after which the client comes back. */
export const CUTS: Record<string, Operation> = {
  force_close: ({ servers }) => servers.at(-1).close(FORCED),
  cut: ({ sockets }) => sockets.at(-1).destroy(),
  close_and_connect: (world) => {
    world.has_closed = true;
    world.client.close();
    world.soon(() => world.may_dial && world.client.connect());
  },
  redial: ({ client }) => client.reconnect(),
};
