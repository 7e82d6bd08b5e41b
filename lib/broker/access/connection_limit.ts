import type { Socket as NetSocket } from 'node:net';

/** A socket of any transport. Only TCP and TLS have addresses. */
export type CountedSocket = Partial<
  Pick<NetSocket, 'localAddress' | 'localPort' | 'remoteAddress' | 'remotePort'>
> & {
  on(event: 'close', listener: () => void): unknown;
  destroy?(): unknown;
};

/** How many sockets past the limit are kept, and for how many milliseconds, so that their clients can be told why. */
const MAX_EXCESS = 32;
const EXCESS_TIMEOUT = 5000;

/** `max_connections`. A socket counts from the moment it is accepted, whether or not it ever logs in. */
export class ConnectionLimit {
  private readonly placed = new Set<unknown>();
  /** The sockets that came when there was no place, each with the timer that drops it. */
  private readonly excess = new Map<unknown, NodeJS.Timeout>();

  constructor(readonly max = Infinity) {}

  /** Counts a new socket until it closes, or drops it and returns false. */
  accept(socket: CountedSocket): boolean {
    if (this.max === Infinity) return true;
    const key = key_of(socket);
    if (this.placed.size < this.max) {
      this.placed.add(key);
    } else if (this.excess.size < MAX_EXCESS) {
      this.excess.set(key, setTimeout(() => socket.destroy?.(), EXCESS_TIMEOUT).unref());
    } else {
      socket.destroy?.();
      return false;
    }
    socket.on('close', () => {
      this.placed.delete(key);
      this.end_excess(key);
    });
    return true;
  }

  /** Whether a client that has finished its handshake may stay. A place may have come free in the meantime. */
  has_place(socket: CountedSocket): boolean {
    if (this.excess.size === 0) return true;
    const key = key_of(socket);
    if (!this.excess.has(key)) return true;
    if (this.placed.size >= this.max) return false;
    this.end_excess(key);
    this.placed.add(key);
    return true;
  }

  private end_excess(key: unknown): void {
    clearTimeout(this.excess.get(key));
    this.excess.delete(key);
  }
}

/** A TLS socket is another object than the TCP socket that was counted, but has the same addresses. */
function key_of(socket: CountedSocket): unknown {
  const { localAddress, localPort, remoteAddress, remotePort } = socket;
  return remotePort ? `${localAddress} ${localPort} ${remoteAddress} ${remotePort}` : socket;
}
