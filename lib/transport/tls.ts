import type * as Tls from 'node:tls';
import { connect_options, listen_options, no_delay } from './tcp';
import { host_of, is_ip_address, type Address, type Transport } from './transport';

const load = (): typeof Tls => require('node:tls');

export function tls_server_options(address: Address): Tls.TlsOptions {
  return { handshakeTimeout: address.connect_timeout || undefined, ...address, noDelay: no_delay(address) };
}

export const tls: Transport = {
  connect(address, on_connect) {
    // RFC 6066 allows only host names in SNI.
    const name: string = address.servername ?? host_of(address);
    const servername = is_ip_address(name) ? undefined : name;
    const socket = load().connect({ ...connect_options(address), servername }, on_connect);
    return socket.setNoDelay(no_delay(address));
  },

  listen(address, on_socket) {
    const server = load().createServer(tls_server_options(address), on_socket);
    // Node.js reports a handshake that timed out, but leaves its socket open.
    return server.on('tlsClientError', (_, socket) => socket.destroy()).listen(listen_options(address));
  },
};
