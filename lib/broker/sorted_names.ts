/** A set of names that can be read in order from any point. Nothing is sorted until somebody first reads it. */
export class SortedNames {
  private sorted: string[] | undefined = undefined;

  constructor(private readonly all: () => string[]) {}

  on_added(name: string): void {
    this.sorted?.splice(index_of(this.sorted, name), 0, name);
  }

  on_deleted(name: string): void {
    this.sorted?.splice(index_of(this.sorted, name), 1);
  }

  /** The names that start with `prefix` and come after `after`. The set must not change while they are read. */
  *range(prefix: string, after = ''): Generator<string> {
    const sorted = (this.sorted ??= this.all().sort());
    for (let at = index_of(sorted, after > prefix ? after : prefix); sorted[at]?.startsWith(prefix); at++)
      if (sorted[at] !== after) yield sorted[at];
  }
}

/** Where a name is in a sorted list, or where it would go. */
function index_of(sorted: string[], name: string): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < name) low = middle + 1;
    else high = middle;
  }
  return low;
}
