import { GONE, READY, type Entry } from './entry';

/** Gaps are not worth closing in a lane this short. */
const SHORT = 64;

/**
 * The entries of one priority, in order. An entry keeps its place while a consumer has it, so that
 * it returns to that place.
 *
 * Invariants: no entry before `first_ready` is ready, and at most about half of the entries are gone.
 */
export class Lane {
  entries: Entry[] = [];
  private first_ready = 0;
  private gone = 0;

  constructor(readonly priority: number) {}

  /** The first ready entry that has at least this sequence number, and that `wanted` takes. */
  find(sequence: number, wanted: (entry: Entry) => boolean): Entry | undefined {
    const { entries } = this;
    while (this.first_ready < entries.length && entries[this.first_ready].state !== READY) this.first_ready++;
    let index = this.first_ready;
    if (index < entries.length && entries[index].sequence < sequence) index = this.index_of(sequence);
    for (; index < entries.length; index++) {
      if (entries[index].state === READY && wanted(entries[index])) return entries[index];
    }
    return undefined;
  }

  on_ready_again(entry: Entry): void {
    this.first_ready = Math.min(this.first_ready, this.index_of(entry.sequence));
  }

  on_gone(): void {
    if (++this.gone < SHORT || 2 * this.gone < this.entries.length) return;
    this.entries = this.entries.filter((entry) => entry.state !== GONE);
    this.first_ready = this.gone = 0;
  }

  private index_of(sequence: number): number {
    let low = 0;
    let high = this.entries.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.entries[middle].sequence < sequence) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
