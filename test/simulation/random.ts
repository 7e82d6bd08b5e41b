import { createHash } from 'node:crypto';

/** The choices of one run, all of which follow from its seed. */
export class Random {
  private bytes = Buffer.alloc(0);
  private blocks = 0;

  constructor(private readonly seed: number) {}

  below(limit: number) {
    if (this.bytes.length === 0) {
      const hash = createHash('shake128', { outputLength: 4096 });
      this.bytes = hash.update(`${this.seed} ${this.blocks++}`).digest();
    }
    const value = this.bytes.readUInt32BE();
    this.bytes = this.bytes.subarray(4);
    return value % limit;
  }

  one_in(odds: number) {
    return this.below(odds) === 0;
  }

  pick<T>(choices: T[]): T {
    return choices[this.below(choices.length || 1)];
  }

  /** A serial number that is about to wrap, or to change its sign. */
  near_wrap() {
    return this.pick([2 ** 32, 2 ** 32, 2 ** 31]) - 1 - this.below(8);
  }
}
