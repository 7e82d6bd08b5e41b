import { certificates } from '../support/certificates';
import { next, test_container } from '../support/events';
import { peer_server } from '../support/peer';

export const url_of = (port, credentials = '') => `amqp://${credentials}127.0.0.1:${port}`;

/** An address as a peer names it. */
export const named = (port, more = {}) => ({ 'network-host': '127.0.0.1', port, ...more });

export const scripted = (count) => Promise.all(Array.from({ length: count }, peer_server));

/** Has a server answer the next client's open. Resolves to its peer once the client has heard. */
export async function open_at(server, connection, fields?) {
  const is_open = next(connection, 'connection_open');
  const peer = await server.accept();
  await peer.answer_open(fields);
  await is_open;
  return peer;
}

/** A container whose transports dial nothing: each attempt fails, and `attempts` has its address. */
export function offline_container(options?) {
  const container = test_container(options);
  const attempts = [];
  const connect = (address) => {
    attempts.push(address);
    return { on() {}, end() {}, destroyed: true };
  };
  const names = Object.keys(container.environment.transports);
  container.environment = { transports: Object.fromEntries(names.map((name) => [name, { connect }])) };
  return { container, attempts };
}

/** A server that admits any password or token, and lists the logins. */
export function login_server() {
  const server = test_container();
  const logins = [];
  const admit = (username, secret) => logins.push(`${username}:${secret}`) > 0;
  server.sasl_server_mechanisms.enable_plain(admit);
  server.sasl_server_mechanisms.enable_xoauth2(admit);
  return { server, logins };
}

/** Waits until the connection has opened `count` times, and drops it in between. */
export async function open_times(connection, count) {
  await connection.opened();
  while (--count > 0) {
    connection.socket.destroy();
    await next(connection, 'connection_open');
  }
}

/** A hook, since making RSA keys can take a busy machine longer than a test is given. */
export function make_certificates() {
  this.timeout(60_000);
  certificates();
}
