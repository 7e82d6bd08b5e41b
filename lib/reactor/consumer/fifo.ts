export interface Entry<T> {
  readonly value: T;
  previous: Entry<T> | undefined;
  next: Entry<T> | undefined;
}

/** A queue from whose middle an entry can be removed in constant time. */
export class Fifo<T> {
  length = 0;
  first: Entry<T> | undefined = undefined;
  private last: Entry<T> | undefined = undefined;

  push(value: T): Entry<T> {
    const entry = { value, previous: this.last, next: undefined };
    if (this.last) this.last.next = entry;
    else this.first = entry;
    this.last = entry;
    this.length++;
    return entry;
  }

  shift(): T | undefined {
    const { first } = this;
    if (first) this.remove(first);
    return first?.value;
  }

  /** Removes the values that pass a test, and returns them. */
  take_out(test: (value: T) => boolean): T[] {
    const taken: T[] = [];
    for (let entry = this.first, next; entry; entry = next) {
      next = entry.next;
      if (!test(entry.value)) continue;
      this.remove(entry);
      taken.push(entry.value);
    }
    return taken;
  }

  remove(entry: Entry<T>): void {
    const { previous, next } = entry;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    // A removed entry that still pointed to the next would keep all later entries from being collected cheaply.
    entry.previous = entry.next = undefined;
    this.length--;
  }
}
