import { expect } from 'chai';
import { setImmediate } from 'node:timers/promises';
import { ConnectionError, LinkError, SessionError } from '../../lib';
import { collect, next } from '../support/events';
import { opened } from '../support/peer';

export const GONE = { condition: 'test:gone', description: 'it has gone', info: { why: 'a test' } };

export async function is_pending(promise) {
  return Promise.race([promise.then(() => false).catch(() => false), setImmediate(true)]);
}

/** A consumer attached to a scripted peer, on handle 0, with a window of 10. */
export async function with_consumer({ link = {}, ...rest } = {}) {
  const setup = await opened(rest);
  const consumer = setup.connection.open_consumer({ source: 'queue', credit_window: 10, ...link });
  await answer_link(setup.peer);
  await consumer.opened();
  return { ...setup, consumer };
}

/** Answers a begin and an attach, and passes over the flow that follows. */
export async function answer_link(peer) {
  await peer.answer_begin();
  await peer.answer_attach();
  await peer.sync();
}

/** Sends these bodies in one read, and resolves to the frames that come back. */
export function offer(peer, bodies, fields?) {
  peer.write(...bodies.map((body) => peer.transfer_frame({ body }, fields)));
  return peer.sync();
}

/** What these frames say of each delivery id, and whether they detach. */
export function verdicts(frames) {
  return frames.flatMap(({ kind, first, last = first, state }) => {
    if (kind !== 'disposition') return kind === 'detach' ? [kind] : [];
    return Array.from({ length: last - first + 1 }, (_, i) => `${state.kind} ${first + i}`);
  });
}

/** Drops the transport, and resolves to the peer of the next, once that is open. */
export async function reconnect({ peer, accept, connection }) {
  const is_open = next(connection, 'connection_open');
  peer.socket.destroy();
  const second = await accept();
  await second.answer_open();
  await is_open;
  return second;
}

/** Gives up the first peer, and then each attempt to come back, for a `reconnect_limit` of 1. */
async function give_up({ peer, accept, connection }) {
  const twice = collect(connection, 'disconnected', 2);
  peer.socket.destroy();
  (await accept()).socket.destroy();
  await twice;
}

const answered = (kind, fields, close) => async (setup) => {
  close(setup);
  await setup.peer.skip_to(kind);
  setup.peer.send(kind, fields);
};
const by_peer = (kind, fields) => (setup) => setup.peer.send(kind, fields);
const DETACH = { handle: 0, closed: true };

/** Every way for a link to end. One with a `type` is a failure, and one with `error` has the peer's. */
export const ENDINGS = {
  'the link is closed': { end: answered('detach', DETACH, ({ link }) => link.close()) },
  'the link is detached': { end: answered('detach', { handle: 0 }, ({ link }) => link.detach()) },
  'the session is closed': { end: answered('end', {}, ({ link }) => link.session.close()) },
  'the connection is closed': { end: answered('close', {}, ({ connection }) => connection.close()) },
  'the peer detaches': { end: by_peer('detach', DETACH) },
  'the peer ends': { end: by_peer('end', {}) },
  'the peer closes': { end: by_peer('close', {}) },
  'the peer fails the link': {
    end: by_peer('detach', { ...DETACH, error: GONE }),
    type: LinkError,
    error: GONE,
  },
  'the peer fails the session': { end: by_peer('end', { error: GONE }), type: SessionError, error: GONE },
  'the peer fails the connection': {
    end: by_peer('close', { error: GONE }),
    type: ConnectionError,
    error: GONE,
  },
  'the peer breaks the protocol': { end: by_peer('detach', { handle: 7 }), type: ConnectionError },
  'the transport drops': { end: ({ peer }) => peer.socket.destroy(), type: ConnectionError },
  'reconnecting gives up': {
    end: give_up,
    options: { reconnect: 1, reconnect_limit: 1 },
    type: ConnectionError,
  },
};

export function expect_ending(found, { type = LinkError, error }) {
  expect(found).to.be.instanceOf(type);
  if (error) expect(found).to.deep.include(error);
}
