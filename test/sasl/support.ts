import { sasl } from '../../lib';
import { client_and_server, listen, next, test_container } from '../support/events';
import { dialled, frame, peer_client, SASL_HEADER } from '../support/peer';

export const offer = (names) => frame('sasl_mechanisms', { sasl_server_mechanisms: names });

export const init = (mechanism, response?) =>
  frame('sasl_init', { mechanism, initial_response: response && Buffer.from(response), hostname: 'vhost' });

/** A client that has been offered these mechanisms. */
export async function offered(names, options) {
  const setup = await dialled(options);
  await setup.peer.expect('header', { protocol: 3 });
  setup.peer.write(SASL_HEADER, offer(names));
  return setup;
}

/** A server's set with one kind of mechanism. */
export function server_with(kind, ...args) {
  const mechanisms = sasl.server_mechanisms();
  mechanisms[`enable_${kind}`](...args);
  return mechanisms;
}

/** A server, and a scripted client that has chosen `mechanism`. The server's answer is the next frame. */
export async function initiated(sasl_server_mechanisms, mechanism, response?) {
  const server = test_container();
  const peer = await peer_client(await listen(server, { sasl_server_mechanisms }));
  peer.write(SASL_HEADER, init(mechanism, response));
  await peer.skip_to('sasl_mechanisms');
  return { server, peer };
}

/** Resolves to the `user` that the server admitted, or to the client's `error`. */
export async function log_in(options, sasl_server_mechanisms) {
  const { server, connection } = await client_and_server(options, { sasl_server_mechanisms });
  return Promise.race([
    next(server, 'connection_open').then(({ connection }) => ({ user: connection.user })),
    next(connection, 'connection_error').then(({ error }) => ({ error })),
  ]) as Promise<any>;
}
