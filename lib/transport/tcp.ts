import * as net from 'node:net';
import { host_of, port_of, type Address, type Transport } from './transport';

/** Nagle's algorithm would hold a lone message back, and writes are already batched. */
export function no_delay(address: Address): boolean {
  return address.noDelay ?? address.tcp_no_delay ?? true;
}

export function connect_options(address: Address): net.TcpNetConnectOpts {
  return { ...address, host: host_of(address), port: port_of(address), noDelay: no_delay(address) };
}

export function listen_options(address: Address): net.ListenOptions {
  const { transport } = address;
  const is_pipe = address.path !== undefined && transport !== 'ws' && transport !== 'wss';
  return is_pipe ? { ...address, port: undefined } : { ...address, path: undefined, port: port_of(address) };
}

export const tcp: Transport = {
  connect: (address, on_connect) => net.connect(connect_options(address), on_connect),
  listen: (address, on_socket) =>
    net.createServer({ ...address, noDelay: no_delay(address) }, on_socket).listen(listen_options(address)),
};
