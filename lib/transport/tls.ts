import type * as Tls from 'node:tls';
import { hide_tls_secrets } from './secrets';
import { connect_options, explain_causes, listen_options } from './tcp';
import { host_of, is_ip_address, type Address, type Transport } from './transport';

const load = (): typeof Tls => require('node:tls');

export function tls_server_options(address: Address): Tls.TlsOptions {
  return { handshakeTimeout: address.connect_timeout || undefined, ...address };
}

/**
 * The server name to send in the TLS handshake (SNI). It is empty, and so not sent, for an IP address,
 * which RFC 6066 does not allow there.
 */
export function server_name(address: Address): string {
  const name: string = address.servername ?? host_of(address);
  return is_ip_address(name) ? '' : name;
}

/**
 * Rewords the error for a peer that does not speak TLS, since OpenSSL's text does not point to the usual
 * cause: a wrong port or scheme.
 */
export function explain_plain_peer(error: Error): void {
  if (/wrong version number|packet length too long/.test(error.message)) {
    error.message = `the peer does not speak TLS; check the scheme and the port (${error.message.trim()})`;
  }
}

export const tls: Transport = {
  connect(address, on_connect) {
    const servername = server_name(address);
    const socket = load().connect({ ...connect_options(address), servername }, on_connect);
    hide_tls_secrets(socket);
    socket.on('error', explain_causes).on('error', explain_plain_peer);
    // Unlike `net.connect`, `tls.connect` ignores the `keepAlive` option.
    return address.keepAlive ? socket.setKeepAlive(true, address.keepAliveInitialDelay) : socket;
  },

  listen(address, on_socket) {
    const server = load().createServer(tls_server_options(address), on_socket);
    // Node.js reports a handshake that timed out, but leaves its socket open.
    return server.on('tlsClientError', (_, socket) => socket.destroy()).listen(listen_options(address));
  },
};
