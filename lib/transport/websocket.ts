// AMQP over any WebSocket that has the browser's interface, as the `ws` package's does.

import { is_bytes, is_error } from '../codec/builtin_kinds';
import { as_bytes, CAN_SERVE, EventEmitter } from '../platform';
import { hide } from './secrets';
import { host_of, port_of, type Address, type Socket } from './transport';
import { UrlError } from './url';

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- programs for rhea declare it so
type Callable<F> = F | Function;

export interface WebSocketInstance {
  send: Callable<(data: any) => void>;
  close: Callable<() => void>;
  onopen: Callable<(event: any) => void> | null;
  onmessage: Callable<(event: any) => void> | null;
  onclose: Callable<(event: any) => void> | null;
  onerror: Callable<(event: any) => void> | null;
  binaryType?: string;
  readonly bufferedAmount?: number;
  terminate?(): void;
}

export type WebSocketImpl = new (url: string, protocols?: any, options?: any) => WebSocketInstance;

export const SUBPROTOCOL = 'amqp';

const HIGH_WATER = 256 * 1024;
const MAX_POLL_INTERVAL = 64;

/** The peer closed the WebSocket. */
export class WebSocketError extends Error {
  override name = 'WebSocketError';

  constructor(
    readonly code: number,
    readonly reason: string,
  ) {
    super(`the WebSocket closed with code ${code}${reason && `: ${reason}`}`);
  }
}

/** @internal */
export class WebSocketStream extends EventEmitter implements Socket {
  /** The TCP or TLS socket that carries the WebSocket. Browsers do not expose it. */
  carrier: Socket | undefined;
  /** Whether the URL's scheme is a secure one. It stands in for `carrier` where that is not exposed. */
  encrypted: boolean | undefined;
  private poll: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly websocket: WebSocketInstance,
    on_open?: () => void,
  ) {
    super();
    // The WebSocket and its carrier keep the request's URL and headers, and either may hold a token.
    hide(this, 'websocket');
    if (CAN_SERVE) hide(this, 'carrier');
    if (!CAN_SERVE || websocket.binaryType !== 'nodebuffer') websocket.binaryType = 'arraybuffer';
    if (on_open) websocket.onopen = on_open;
    websocket.onmessage = ({ data }) => {
      if (typeof data === 'string') this.emit('error', new Error('a WebSocket message is text, not AMQP'));
      else this.emit('data', as_bytes(is_bytes(data) ? data : new Uint8Array(data)));
    };
    websocket.onerror = (event) => {
      // A browser's error event says nothing, and a close event with a code follows it.
      if (is_error(event?.error)) this.emit('error', event.error);
    };
    websocket.onclose = (event) => {
      clearTimeout(this.poll);
      this.emit('error', new WebSocketError(event?.code ?? 1006, String(event?.reason ?? '')));
      this.emit('close');
    };
  }

  get writableLength(): number {
    return this.websocket.bufferedAmount ?? 0;
  }

  write(bytes: Uint8Array): boolean {
    this.websocket.send(bytes);
    if (this.writableLength <= HIGH_WATER) return true;
    if (this.poll === undefined) this.await_drain(1);
    return false;
  }

  end(): void {
    clearTimeout(this.poll);
    this.websocket.close();
  }

  destroy(): void {
    this.end();
    this.websocket.terminate?.();
  }

  /** Polls until the send buffer has room, and emits `drain`. A standard WebSocket has no event for that. */
  private await_drain(interval: number): void {
    this.poll = setTimeout(() => {
      if (this.writableLength > HIGH_WATER)
        return this.await_drain(Math.min(2 * interval, MAX_POLL_INTERVAL));
      this.poll = undefined;
      this.emit('drain');
    }, interval);
  }
}

export function websocket_url(address: Address): string {
  const host = host_of(address);
  const path = (address.path ?? '').replace(/^\/?/, '/');
  return `${address.transport}://${host.includes(':') ? `[${host}]` : host}:${port_of(address)}${path}`;
}

type Dial = (port: unknown, host: unknown, options: unknown, on_open: () => void) => Socket;

/** Makes a `connection_details` function that connects with the given WebSocket class. */
export function websocket_connect(
  Impl: WebSocketImpl,
): (
  url: string,
  protocols?: string | string[],
  options?: any,
) => () => { connect: Dial; [key: string]: any } {
  return (url, protocols = SUBPROTOCOL, options) =>
    () => ({
      connect(_port, _host, _options, on_open) {
        const stream = new WebSocketStream(open_websocket(Impl, url, protocols, options), on_open);
        if (/^(ws|http)s?:/i.test(url)) stream.encrypted = /^(ws|http)s:/i.test(url);
        return stream;
      },
    });
}

function open_websocket(
  Impl: WebSocketImpl,
  url: string,
  protocols: unknown,
  options: unknown,
): WebSocketInstance {
  try {
    return new Impl(url, protocols, options);
  } catch (error) {
    // A WebSocket class's error about a URL quotes it, credentials included, so that error is replaced.
    throw url && String(error).includes(url) ? new UrlError('the WebSocket class refuses it') : error;
  }
}
