export interface Blocked {
  /** There may be room again. */
  grant_credit(): void;
}

/** The bytes that the broker holds, and the producers that wait for room. */
export class Memory {
  bytes = 0;
  readonly blocked = new Set<Blocked>();
  private waking = false;

  constructor(readonly max_bytes: number) {}

  get room(): number {
    return this.max_bytes - this.bytes;
  }

  /** Lets the blocked producers look again, once for each batch of changes. */
  wake(): void {
    if (this.waking || this.blocked.size === 0) return;
    this.waking = true;
    queueMicrotask(() => {
      this.waking = false;
      for (const producer of [...this.blocked]) producer.grant_credit();
    });
  }
}
