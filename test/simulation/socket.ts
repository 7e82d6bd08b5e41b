import { EventEmitter } from 'node:events';
import { Auditor } from './auditor';

/** One end of a transport in memory. Its bytes move only when `receive` is called. */
export class Socket extends EventEmitter {
  peer: Socket;
  closed = false;
  private inbound = Buffer.alloc(0);
  private at_end = false;
  private owes_drain = false;

  /** Each unsent byte counts as `weight`, so that little traffic can back the socket up. */
  constructor(
    private readonly auditor: Auditor,
    private readonly weight: number,
  ) {
    super();
  }

  get writableLength() {
    return this.peer.inbound.length * this.weight;
  }

  get has_input() {
    return !this.closed && (this.inbound.length > 0 || this.at_end);
  }

  write(bytes) {
    this.auditor.wrote(bytes);
    if (!this.peer.at_end) this.peer.inbound = Buffer.concat([this.peer.inbound, bytes]);
    this.owes_drain = true;
    return false;
  }

  end() {
    this.peer.at_end = true;
  }

  /** Loses whatever is in flight. Each end finds out at its own next read. */
  destroy() {
    for (const socket of [this, this.peer]) {
      socket.inbound = Buffer.alloc(0);
      socket.at_end = true;
    }
  }

  receive(size: number) {
    if (this.inbound.length === 0) {
      this.closed = true;
      this.end();
      return void this.emit('close');
    }
    const chunk = this.inbound.subarray(0, size);
    this.inbound = this.inbound.subarray(size);
    this.auditor.read(chunk);
    this.emit('data', chunk);
    if (this.inbound.length > 0 || !this.peer.owes_drain) return;
    this.peer.owes_drain = false;
    this.peer.emit('drain');
  }
}

export function socket_pair(report, weight: number) {
  const [client, server] = ['client', 'server'].map((end) => new Socket(new Auditor(end, report), weight));
  client.peer = server;
  server.peer = client;
  return [client, server];
}
