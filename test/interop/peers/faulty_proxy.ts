// A TCP proxy on loopback that breaks its connections on demand, in ways that a seed chooses.

import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** What each fault does to the socket that was being written to, and to the one being read. */
const FAULTS = {
  cut: (to, from) => [to, from].forEach((socket) => socket.destroy()),
  reset: (to, from) => [to, from].forEach((socket) => socket.resetAndDestroy()),
  // Nothing passes again, not even the end of the stream: each side has to notice for itself.
  stall: (to, from) => [to, from].forEach((socket) => socket.removeAllListeners('data').pause()),
  // In these two, bytes still pass the other way.
  one_way_stall: (_, from) => from.pause(),
  half_close: (to) => to.end(),
};

const FAULT_KINDS = Object.keys(FAULTS);

/** The Park–Miller generator, giving whole numbers below a bound. */
function seeded(seed) {
  let state = seed;
  return (bound) => (state = (state * 48271) % 0x7fffffff) % bound;
}

/**
 * It never keeps its process alive, and never tidies up after a fault. A socket that either side fails to
 * give up therefore shows as a process that does not exit.
 */
export class FaultyProxy {
  /** How many of each kind have struck. */
  readonly faults = Object.fromEntries(FAULT_KINDS.map((kind) => [kind, 0]));
  private readonly random;
  private due;

  constructor(seed) {
    this.random = seeded(seed);
  }

  /** Resolves to the URL that leads to this port. */
  async listen(port) {
    const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) =>
      this.join(client, connect({ host: '127.0.0.1', port, allowHalfOpen: true, noDelay: true })),
    );
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    return `amqp://127.0.0.1:${server.address().port}`;
  }

  /** Breaks whichever sound connection carries one of the next `bytes`, and resolves when it has. */
  strike_within(bytes) {
    const kind = FAULT_KINDS[this.random(FAULT_KINDS.length)];
    // Some come early, so as to hit the handshake that follows the last fault.
    const after = this.random(this.random(5) === 0 ? 500 : bytes);
    return new Promise((struck) => (this.due = { kind, after, struck }));
  }

  private join(client, server) {
    let broken = false;
    for (const [from, to] of [
      [client, server],
      [server, client],
    ]) {
      from.unref().on('error', () => broken || to.destroy());
      from.on('end', () => broken || to.end());
      from.on('data', (chunk) => {
        const { due } = this;
        if (broken || !due || (due.after -= chunk.length) >= 0) return void to.write(chunk);
        // The break may fall anywhere in a frame.
        to.write(chunk.subarray(0, chunk.length + due.after));
        from.removeAllListeners('data');
        broken = true;
        this.due = undefined;
        this.faults[due.kind]++;
        FAULTS[due.kind](to, from);
        due.struck();
      });
    }
  }
}
