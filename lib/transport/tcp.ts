import type * as Fs from 'node:fs';
import type * as Net from 'node:net';
import { error_text } from '../codec/errors';
import { words } from '../codec/words';
import { host_of, port_of, type Address, type Transport } from './transport';

const load = (): typeof Net => require('node:net');

/**
 * The options that are passed to `net.connect`. Others are kept from it, since a name such as `encoding`
 * may be the application's own and would change how the socket reads.
 */
const PASSED_TO_CLIENT = words(`allowHalfOpen autoSelectFamily autoSelectFamilyAttemptTimeout blockList family
  highWaterMark hints host keepAlive keepAliveInitialDelay localAddress localPort lookup noDelay path port
  readableHighWaterMark signal timeout typeOfService writableHighWaterMark`);

/** Those of the named options that are set. */
export function pick_options(address: Address, names: string[]): Address {
  return Object.fromEntries(
    names.filter((name) => address[name] != null).map((name) => [name, address[name]]),
  );
}

/** The options for connecting, with each value that Node.js would refuse or misread corrected or left out. */
export function connect_options(address: Address): Address & Net.TcpNetConnectOpts {
  const { family, timeout, localPort, path } = address;
  return {
    ...address,
    host: host_of(address),
    port: port_of(address),
    // Options copied from `server.address()` have the family as text. It is dropped, or it would limit the
    // lookup of the host to that family.
    family: typeof family === 'number' ? family : undefined,
    timeout: Number.isFinite(timeout) && timeout > 0 ? timeout : undefined,
    localPort: Number(localPort) || undefined,
    path: path && (address.port == null || is_local_socket(path)) ? path : undefined,
  };
}

/**
 * Whether a path names a Unix socket or a Windows pipe. A path given together with a port may instead be
 * left over from parsing a URL, where it named a virtual host.
 */
function is_local_socket(path: string): boolean {
  try {
    return /^(\0|\\\\)/.test(path) || (require('node:fs') as typeof Fs).statSync(path).isSocket();
  } catch {
    return false;
  }
}

export function listen_options(address: Address): Net.ListenOptions {
  // With a `port`, even an undefined one, Node.js would ignore the path and listen on every interface.
  const { transport, host, port, path, ...rest } = address;
  const is_pipe = path != null && (path !== '' || port == null) && transport !== 'ws' && transport !== 'wss';
  return is_pipe
    ? { ...rest, path }
    : { ...rest, host: host ? host_of(address) : undefined, port: port_of(address) };
}

/** Gives an error the text of its causes. When every address of a host fails, Node.js gives no message. */
export function explain_causes(error: Error): void {
  error.message ||= error_text(error);
}

export const tcp: Transport = {
  connect: (address, on_connect) =>
    load()
      .connect(pick_options(connect_options(address), PASSED_TO_CLIENT) as Net.TcpNetConnectOpts, on_connect)
      .on('error', explain_causes),
  listen: (address, on_socket) =>
    load()
      .createServer({ ...address } as Net.ServerOpts, on_socket)
      .listen(listen_options(address)),
};
