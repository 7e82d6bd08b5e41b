/** Hands out channels or handles, using freed ones again. */
export class NumberPool {
  private next = 0;
  private readonly free: number[] = [];

  get has_taken(): boolean {
    return this.next > 0;
  }

  /** A free number no greater than `max`, if there is one. */
  take(max: number): number | undefined {
    return this.free.pop() ?? (this.next <= max ? this.next++ : undefined);
  }

  give_back(number: number): void {
    this.free.push(number);
  }
}

/** How far `a` is ahead of `b`, in numbers that wrap at 2^32 (RFC 1982). Negative if behind. */
export function distance(a: number, b: number): number {
  return (a - b) | 0;
}

export function plus(serial: number, count: number): number {
  return (serial + count) >>> 0;
}
