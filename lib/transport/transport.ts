/**
 * A byte stream: the part of Node's `net.Socket` that a connection uses. It emits `data`, `drain`,
 * `error`, and `end` or `close`. A chunk given to `data` must not be changed afterwards.
 */
export interface Socket {
  on(event: string, listener: (...args: any[]) => void): unknown;
  /** Returns false if the caller should wait, in which case a `drain` event follows. */
  write(bytes: Uint8Array): unknown;
  /** Closes the socket once everything written has been sent. */
  end(): unknown;
  destroy?(): unknown;
  resume?(): unknown;
  setNoDelay?(no_delay: boolean): unknown;
  cork?(): void;
  uncork?(): void;
  /** How many bytes have been written but not yet sent. */
  readonly writableLength?: number;
  readonly destroyed?: boolean;
}

/** What `listen` returns: the part of Node's `net.Server` that every transport has. */
export interface Listener {
  on(event: string | symbol, listener: (...args: any[]) => void): this;
  once(event: string | symbol, listener: (...args: any[]) => void): this;
  address(): any;
  close(callback?: (error?: Error) => void): this;
}

export type TransportName = 'tcp' | 'tls' | 'ssl' | 'ws' | 'wss' | 'inproc';

/** Where to connect or listen. Options that a transport does not know go to its platform's socket. */
export interface Address {
  transport?: TransportName;
  host?: string;
  port?: number | string;
  path?: string;
  [option: string]: any;
}

export interface Transport {
  connect(address: Address, on_connect: () => void): Socket;
  listen?(address: Address, on_socket: (socket: Socket) => void): Listener;
}

export type Transports = Partial<Record<TransportName, Transport>>;

export function cannot_serve(): Error {
  return new TypeError('a browser cannot accept connections');
}

export function is_secure(address: Address): boolean {
  return address.transport === 'tls' || address.transport === 'ssl' || address.transport === 'wss';
}

export const DEFAULT_PORTS = { tcp: 5672, tls: 5671, ssl: 5671, ws: 80, wss: 443, inproc: 0 };

export function port_of(address: Address): number {
  return Number(address.port ?? DEFAULT_PORTS[address.transport ?? 'tcp']);
}

/** The host's name or address, without the brackets that an IPv6 address has in a URL. */
export function host_of(address: Address): string {
  return String(address.host || 'localhost').replace(/^\[(.*:.*)\]$/, '$1');
}

export function is_ip_address(host: string): boolean {
  return host.includes(':') || /^[\d.]+$/.test(host);
}
