import { GONE, READY, type StoredMessage } from './stored_message';

/** Gaps are not worth closing in a lane this short. */
const SHORT = 64;

/** A set of indexes as bits, with summaries above them, so that finding the next passes over any gap at once. */
class Marks {
  private readonly words: number[] = [];
  /** Which of the words are not 0. */
  private readonly summary: Marks | undefined;

  constructor(levels = 4) {
    this.summary = levels > 1 ? new Marks(levels - 1) : undefined;
  }

  add(index: number): void {
    const at = index >>> 5;
    const word = at < this.words.length ? this.words[at] : 0;
    if (word === 0) this.summary?.add(at);
    this.words[at] = word | (1 << index);
  }

  delete(index: number): void {
    if ((this.words[index >>> 5] &= ~(1 << index)) === 0) this.summary?.delete(index >>> 5);
  }

  /** The least member that is at least `index`, or -1. */
  next(index: number): number {
    const { words, summary } = this;
    let at = index >>> 5;
    if (at >= words.length) return -1;
    let word = words[at] & (-1 << index);
    while (word === 0) {
      at = summary ? summary.next(at + 1) : at + 1;
      if (at < 0 || at >= words.length) return -1;
      word = words[at];
    }
    return 32 * at + 31 - Math.clz32(word & -word);
  }
}

/**
 * The entries of one priority, in order. An entry keeps its place while a consumer has it, so that
 * it returns to that place.
 *
 * Invariants: every ready entry is marked, and at most about half of the entries are gone.
 */
export class PriorityList {
  entries: StoredMessage[] = [];
  private marks = new Marks();
  private gone = 0;

  constructor(readonly priority: number) {}

  push(entry: StoredMessage): void {
    this.marks.add(this.entries.push(entry) - 1);
  }

  /** The first ready entry that has at least this sequence number. */
  find(sequence: number): StoredMessage | undefined {
    const first = this.ready_from(0);
    return first && first.sequence < sequence ? this.ready_from(this.index_of(sequence)) : first;
  }

  on_ready_again(entry: StoredMessage): void {
    this.marks.add(this.index_of(entry.sequence));
  }

  on_gone(): void {
    if (++this.gone < SHORT || 2 * this.gone < this.entries.length) return;
    const { entries } = this;
    this.entries = [];
    this.marks = new Marks();
    this.gone = 0;
    for (const entry of entries) if (entry.state !== GONE) this.push(entry);
  }

  private ready_from(index: number): StoredMessage | undefined {
    const { entries, marks } = this;
    while ((index = marks.next(index)) >= 0) {
      if (entries[index].state === READY) return entries[index];
      marks.delete(index);
    }
    return undefined;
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

/** How far a consumer has looked in a lane, so that it passes over what is not for it only once. */
export class Cursor {
  /** The first sequence number that it has not looked at. */
  next = 0;
  /** Behind that, entries from `low` up to `high` may have come back. */
  low = 0;
  high = 0;

  revisit(sequence: number): void {
    const none = this.low >= this.high;
    this.low = none ? sequence : Math.min(this.low, sequence);
    this.high = none ? sequence + 1 : Math.max(this.high, sequence + 1);
  }
}
