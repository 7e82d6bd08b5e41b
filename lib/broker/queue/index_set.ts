/** A bit set with levels of summaries, so that finding the next member skips a gap of any length quickly. */
export class IndexSet {
  private readonly words: number[] = [];
  /** Which of the words are not 0. */
  private readonly summary: IndexSet | undefined;

  constructor(levels = 4) {
    this.summary = levels > 1 ? new IndexSet(levels - 1) : undefined;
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
