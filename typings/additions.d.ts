// What the shipped declarations say beyond those of lib/, whose own checks these would weaken.

import './platform.js';
import type * as net from 'node:net';
import type * as tls from 'node:tls';
import type { Receiver, Sender } from '../dist/types/index.js';
import type { Emitter } from '../dist/types/reactor/emitter.js';
import type { ServerConnectionOptions } from '../dist/types/reactor/options.js';
import type { Listener, TransportName } from '../dist/types/transport/transport.js';

/** The `Server` of one of Node's modules, where a program has Node's types. */
type ServerOf<Module> = Module extends { Server: { prototype: infer Server } } ? Server : unknown;

/** Options that make `listen` open a socket of its own. */
type SocketOptions = ServerConnectionOptions & {
  transport?: Exclude<TransportName, 'inproc'>;
  server?: undefined;
};

declare module '../dist/types/reactor/container.js' {
  interface Container {
    /** Accepts connections. The result emits `listening` and `error`; `close` stops it accepting more. */
    listen(options: SocketOptions & { transport: 'tls' | 'ssl' }): Listener & ServerOf<typeof tls>;
    listen(options: SocketOptions): Listener & ServerOf<typeof net>;
  }
}

declare module '../dist/types/transport/transport.js' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it merges
  interface Listener extends Emitter<Record<string, any>> {}
}

declare module '../dist/types/reactor/connection.js' {
  interface Connection {
    /** Programs keep their own data on a connection. */
    [property: string]: any;
  }
}

/** Programs written for rhea hold their callbacks as this type. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
type Callback<Link> = ((link: Link) => unknown) | Function;

declare module '../dist/types/compat/endpoints.js' {
  interface LinkHolder {
    find_link(filter: Callback<any>): Sender | Receiver | undefined;
    find_sender(filter: Callback<Sender>): Sender | undefined;
    find_receiver(filter: Callback<Receiver>): Receiver | undefined;
    each_link(action: Callback<any>, filter?: Callback<any>): void;
    each_sender(action: Callback<Sender>, filter?: Callback<Sender>): void;
    each_receiver(action: Callback<Receiver>, filter?: Callback<Receiver>): void;
  }
}
