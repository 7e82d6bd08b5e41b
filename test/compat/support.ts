// Runs one function on rhea and on this library, and compares what the two runs log.

import { expect } from 'chai';
import rhea from 'rhea';
import reactor from '../../lib';
import { after_test } from '../support/cleanup';
import { EVENTS, next } from '../support/events';

/** What this library's contexts have beyond rhea's. */
const ADDED_TO_CONTEXTS = ['reconnected', 'host', 'port'];

const SHARED_EVENTS = EVENTS.filter((event) => event !== 'drain_finished' && event !== 'message_error');

/** A value as data that belongs to neither library. */
export function plain(value) {
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (Buffer.isBuffer(value)) return `0x${value.toString('hex')}`;
  if (Array.isArray(value)) return value.map(plain);
  if (value instanceof Error)
    return { name: value.name, message: value.message, ...pick(value, 'condition') };
  if (value.type?.typecode) {
    return { [value.type.name]: plain(value.value), ...pick(value, 'descriptor array_constructor') };
  }
  if (value.described && value.constructor.descriptor) {
    const fields = Object.keys(value.toJSON()).filter((name) => typeof value[name] !== 'function');
    return { [String(value.constructor)]: pick(value, fields.join(' ')) };
  }
  return pick(value, Object.keys(value).join(' '));
}

/** Those of the named properties that are defined. */
export function pick(object, names) {
  const defined = names.split(/\s+/).filter((name) => object[name] !== undefined);
  return Object.fromEntries(defined.map((name) => [name, plain(object[name])]));
}

/** What each of the named methods returns. */
export const ask = (object, names) =>
  Object.fromEntries(names.split(' ').map((name) => [name, object[name]()]));

export function throws(action) {
  try {
    action();
    return false;
  } catch {
    return true;
  }
}

/** A test that `compute` gives the same on both libraries. */
export function same_value(title, compute) {
  it(title, () => expect(plain(compute(reactor))).to.eql(plain(compute(rhea))));
}

/** A container that logs each event that reaches it, with the names in its context. */
function side(library, id) {
  const container = library.create_container({ id });
  const lines = [];
  for (const event of SHARED_EVENTS) {
    container.on(event, (context) => {
      const names =
        context instanceof Error ? [] : Object.keys(context).filter((name) => context[name] != null);
      lines.push([event, ...names.filter((name) => !ADDED_TO_CONTEXTS.includes(name)).sort()].join(' '));
    });
  }
  return Object.assign(container, {
    lines,
    log: (...values) =>
      void lines.push(JSON.stringify(plain(values), (_, v) => (v === undefined ? '(undefined)' : v))),
    next: (event) => next(container, event),
  });
}

/** The logs of a scenario's client and server. */
export async function run(library, scenario) {
  const client = side(library, 'client');
  const server = side(library, 'server');
  const dial = async (options = {}, server_options = {}) => {
    const listener = server.listen({ host: '127.0.0.1', port: 0, ...server_options });
    listener.on('connection', (socket) => after_test(() => socket.destroy()));
    after_test(() => void listener.close());
    await next(listener, 'listening');
    const address = { host: '127.0.0.1', port: listener.address().port };
    const connection = client.create_connection({ ...address, reconnect: false, ...options });
    after_test(() => {
      connection.set_reconnect(false);
      connection.close();
    });
    return connection;
  };
  const connect = async (options?, server_options?) => (await dial(options, server_options)).connect();
  await scenario({ library, client, server, dial, connect });
  return { client: [...client.lines], server: [...server.lines] };
}

/** A test that each side of `scenario` logs the same on both libraries. */
export function same_events(title, scenario) {
  it(title, async () => {
    const expected = await run(rhea, scenario);
    expect(expected.client).to.not.be.empty;
    expect(await run(reactor, scenario)).to.eql(expected);
  });
}

/** A test of a deliberate difference: what `scenario` gives on each library. */
export function differs(title, [in_rhea, here], scenario) {
  it(title, async () => {
    const results = [];
    for (const library of [rhea, reactor])
      await run(library, async (tools) => results.push(plain(await scenario(tools))));
    expect(results).to.eql([in_rhea, here]);
  });
}

/** The server's end of a connection, once the client has heard `event`. */
export async function accepted_by(server, client, event) {
  const [{ connection }] = await Promise.all([server.next('connection_open'), client.next(event)]);
  return connection;
}

/** Closes a connection, which shows that each side has heard all that the other had to say. */
export async function finish(connection) {
  connection.close();
  await next(connection.container, 'connection_close');
}
