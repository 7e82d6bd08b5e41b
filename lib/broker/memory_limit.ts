import { WaitingProducers } from './waiting_producers';

/** The part of `max_bytes` and of `max_addresses` that clients with no right to send can take from the others. */
export const READERS_SHARE = 0.9;

/** Counts the bytes that the broker holds against its `max_bytes`. */
export class MemoryLimit {
  bytes = 0;
  /** The part of `bytes` that waits in queues which only a reader keeps from being empty. */
  readers_bytes = 0;
  readonly waiters = new WaitingProducers();

  constructor(readonly max_bytes: number) {}

  get room(): number {
    return this.max_bytes - this.bytes;
  }

  /** The bytes that readers hold beyond their share. Producers of other addresses get this much more room. */
  get readers_excess(): number {
    return Math.max(this.readers_bytes - READERS_SHARE * this.max_bytes, 0);
  }

  /** A negative charge gives bytes back. */
  charge(bytes: number): void {
    this.bytes += bytes;
    if (bytes < 0 && this.waiters.size > 0 && this.room + this.readers_excess > 0) this.waiters.wake();
  }
}
