import type * as Net from 'node:net';
import { host_of, port_of, type Address, type Transport } from './transport';

const load = (): typeof Net => require('node:net');

export function connect_options(address: Address): Net.TcpNetConnectOpts {
  return { ...address, host: host_of(address), port: port_of(address) };
}

export function listen_options(address: Address): Net.ListenOptions {
  // With a `port`, even an undefined one, Node.js would ignore the path and listen on every interface.
  const { transport, port, path, ...rest } = address;
  const is_pipe = path !== undefined && transport !== 'ws' && transport !== 'wss';
  return is_pipe ? { ...rest, path } : { ...rest, port: port_of(address) };
}

export const tcp: Transport = {
  connect: (address, on_connect) => load().connect(connect_options(address), on_connect),
  listen: (address, on_socket) =>
    load()
      .createServer({ ...address } as Net.ServerOpts, on_socket)
      .listen(listen_options(address)),
};
