import { soon } from '../platform';

export interface Blocked {
  /** There may be room again. */
  grant_credit(): void;
}

/** The producers that wait for room in one place. */
export class Waiters extends Set<Blocked> {
  private waking = false;

  /** Lets them look again, once for each batch of changes. */
  wake(): void {
    if (this.waking || this.size === 0) return;
    this.waking = true;
    soon(() => {
      this.waking = false;
      for (const producer of [...this]) producer.grant_credit();
    });
  }
}

/** The bytes that the broker holds. */
export class Memory {
  bytes = 0;
  readonly waiters = new Waiters();

  constructor(readonly max_bytes: number) {}

  get room(): number {
    return this.max_bytes - this.bytes;
  }

  /** A negative charge gives bytes back. */
  charge(bytes: number): void {
    this.bytes += bytes;
    if (bytes < 0 && this.room > 0) this.waiters.wake();
  }
}
