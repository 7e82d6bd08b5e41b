import type * as Fs from 'node:fs';
import type * as Net from 'node:net';
import { error_text } from '../codec/errors';
import { host_of, port_of, type Address, type Transport } from './transport';

const load = (): typeof Net => require('node:net');

/** What a plain socket is given. Other keys, such as an `encoding`, are the application's own. */
const PASSED_TO_CLIENT = `allowHalfOpen autoSelectFamily autoSelectFamilyAttemptTimeout blockList family
  highWaterMark hints host keepAlive keepAliveInitialDelay localAddress localPort lookup noDelay path port
  readableHighWaterMark signal timeout typeOfService writableHighWaterMark`.split(/\s+/);

/** Those of the named options that are set. */
export function picked(address: Address, names: string[]): Address {
  return Object.fromEntries(
    names.filter((name) => address[name] != null).map((name) => [name, address[name]]),
  );
}

/** The options with only such values as Node.js takes. */
export function connect_options(address: Address): Address & Net.TcpNetConnectOpts {
  const { family, timeout, localPort, path } = address;
  return {
    ...address,
    host: host_of(address),
    port: port_of(address),
    // `server.address()` names the family of the server's socket, as text. That must not narrow a lookup.
    family: typeof family === 'number' ? family : undefined,
    timeout: Number.isFinite(timeout) && timeout > 0 ? timeout : undefined,
    localPort: Number(localPort) || undefined,
    path: path && (address.port == null || is_local_socket(path)) ? path : undefined,
  };
}

/** Beside a port, a path may be what a URL parser left, such as a virtual host. */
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

/** When every address of a host fails, Node.js gives an error with no message of its own. */
export function explain_causes(error: Error): void {
  error.message ||= error_text(error);
}

export const tcp: Transport = {
  connect: (address, on_connect) =>
    load()
      .connect(picked(connect_options(address), PASSED_TO_CLIENT) as Net.TcpNetConnectOpts, on_connect)
      .on('error', explain_causes),
  listen: (address, on_socket) =>
    load()
      .createServer({ ...address } as Net.ServerOpts, on_socket)
      .listen(listen_options(address)),
};
