import { after_test } from './cleanup';
import { create_container } from '../../lib';

export const EVENTS = `connection_open connection_error connection_close protocol_error disconnected error
  session_open session_error session_close sender_open sender_flow sendable sender_draining sender_error
  sender_close accepted released rejected modified settled receiver_open receiver_flow receiver_drained
  drain_finished receiver_error receiver_close message message_error`.split(/\s+/);

/** The context of the next event. Unlike `events.once`, it does not listen for `error`. */
export function next(emitter, event): Promise<any> {
  return new Promise((resolve) => emitter.once(event, resolve));
}

/** The contexts of the next `count` events. */
export function collect(emitter, event, count): Promise<any[]> {
  return new Promise((resolve) => {
    const contexts = [];
    emitter.on(event, function listener(context) {
      if (contexts.push(context) < count) return;
      emitter.off(event, listener);
      resolve(contexts);
    });
  });
}

/** An array that gathers the names of events as they are raised. */
export function record(emitter, events = EVENTS) {
  const names = [];
  for (const event of events) emitter.on(event, () => names.push(event));
  return names;
}

/** What a promise rejects with. */
export function rejection(promise): Promise<any> {
  return promise.then(
    () => Promise.reject(new Error('the promise resolved, but should have rejected')),
    (error) => error,
  );
}

/** Taken before any test can stop the clock. */
const { setTimeout: start_timer, clearTimeout: stop_timer } = globalThis;

/**
 * Like `promise`, but rejects once `limit` milliseconds have passed. A test of a short timeout needs this,
 * since the default timeout would also end the wait before Mocha does. `details` adds to the error's text.
 */
export function within<T>(limit, promise: Promise<T>, details = () => ''): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = start_timer(() => reject(new Error(`still waiting after ${limit} ms${details()}`)), limit);
    promise.then(resolve, reject).finally(() => stop_timer(timer));
  });
}

/** A container whose connections and listeners go when the test ends. */
export function test_container(options?) {
  const container = create_container(options);
  const { create_connection, listen } = container;
  container.create_connection = (...args) => {
    const connection = create_connection.apply(container, args);
    after_test(() => {
      // What a test has left queued is no loss worth a warning.
      connection.on('error', () => {}).close();
      connection.socket?.destroy?.();
    });
    return connection;
  };
  container.listen = (...args) => {
    const listener = listen.apply(container, args);
    listener.on('connection', (socket) => after_test(() => socket.destroy()));
    after_test(() => void listener.close());
    return listener;
  };
  return container;
}

/** Listens on a free loopback port, and resolves to it. */
export async function listen(container, options = {}) {
  const listener = container.listen({ host: '127.0.0.1', port: 0, ...options });
  await next(listener, 'listening');
  return listener.address().port;
}

/** A server container, and a connection to it from a client container. */
export async function client_and_server(client_options = {}, server_options = {}) {
  const server = test_container();
  const client = test_container();
  const port = await listen(server, server_options);
  const connection = client.connect({ host: '127.0.0.1', port, reconnect: false, ...client_options });
  return { server, client, connection, port };
}
