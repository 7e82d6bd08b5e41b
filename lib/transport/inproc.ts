// Connections within one process, by name. They carry real frames, and behave like sockets.

import { clone } from '../codec/bytes';
import { EventEmitter, in_next_turn, type Bytes } from '../platform';
import { host_of, type Listener, type Socket, type Transport } from './transport';

/** The listeners by name. Like ports, the names are shared by every container in the process. */
const listeners = new Map<string, InprocListener>();

function failure(code: string, message: string): Error {
  return Object.assign(new Error(`${code}: ${message}`), { code });
}

class InprocSocket extends EventEmitter implements Socket {
  peer!: InprocSocket;
  writableLength = 0;
  private outbox: Bytes[] = [];
  private closed = false;

  write(bytes: Uint8Array): boolean {
    if (this.closed) return true;
    // The bytes are copied, since otherwise the receiver's message would share memory with the sender's.
    if (this.outbox.push(clone(bytes)) === 1) in_next_turn(() => this.deliver());
    this.writableLength += bytes.length;
    return false;
  }

  end(): void {
    in_next_turn(() => {
      this.close();
      this.peer.close();
    });
  }

  destroy(): void {
    this.outbox = [];
    this.end();
  }

  private deliver(): void {
    const chunks = this.outbox;
    this.outbox = [];
    this.writableLength = 0;
    for (const chunk of chunks) this.peer.emit('data', chunk);
    this.emit('drain');
  }

  private close(): void {
    if (this.closed) return;
    this.closed = true;
    this.emit('close');
  }
}

class InprocListener extends EventEmitter implements Listener {
  constructor(
    private readonly name: string,
    readonly on_socket: (socket: Socket) => void,
  ) {
    super();
    const taken = listeners.has(name);
    if (!taken) listeners.set(name, this);
    in_next_turn(() => {
      if (taken) this.emit('error', failure('EADDRINUSE', `inproc://${name} is in use`));
      else this.emit('listening');
    });
  }

  address(): string {
    return `inproc://${this.name}`;
  }

  close(callback?: () => void): this {
    if (listeners.get(this.name) === this) listeners.delete(this.name);
    if (callback) this.once('close', callback);
    in_next_turn(() => this.emit('close'));
    return this;
  }
}

export const inproc: Transport = {
  connect(address, on_connect) {
    const name = host_of(address);
    const near = new InprocSocket();
    const far = new InprocSocket();
    near.peer = far;
    far.peer = near;
    in_next_turn(() => {
      const listener = listeners.get(name);
      if (!listener)
        return near.emit('error', failure('ECONNREFUSED', `nothing listens at inproc://${name}`));
      listener.on_socket(far);
      listener.emit('connection', far);
      return on_connect();
    });
    return near;
  },

  listen: (address, on_socket) => new InprocListener(host_of(address), on_socket),
};
