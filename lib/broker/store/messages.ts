import type { Bytes } from '../../index';
import { decode_entry, encode_entry, type Entry } from './entry';
import type { Journal } from './journal';

/** About what an entry takes on the disk. */
const ENTRY_COST = 64;

interface SharedBody {
  entries: number;
  /** Whether an entry of it was removed in a group, which the removal of the body must then not overtake. */
  was_in_group: boolean;
}

/** The stored messages: each body once, and an entry for each queue that holds it. */
export class Messages {
  /** The bodies that have, or have had, several entries. Any other has exactly one. */
  private readonly shared = new Map<number, SharedBody>();
  private last_body = 0;

  constructor(readonly journal: Journal) {}

  /** Visits every entry, in the order of arrival. It must be called once, before anything is added. */
  load(visit: (id: number, entry: Entry) => void): void {
    const { journal } = this;
    const seen = new IdSet();
    journal.store.scan('entries', (id, value) => {
      const entry = decode_entry(value);
      if (seen.add(entry.body)) journal.disk_bytes += journal.store.disk_cost(entry.size);
      else this.share_body(entry.body);
      journal.disk_bytes += this.entry_cost(entry.group);
      this.last_body = Math.max(this.last_body, entry.body);
      visit(id, entry);
    });
  }

  /** Stores a body for one entry, and returns its id. */
  add_body(payload: Bytes): number {
    this.journal.put('bodies', ++this.last_body, payload);
    this.journal.disk_bytes += this.journal.store.disk_cost(payload.length);
    return this.last_body;
  }

  /** Counts one more entry of a body. */
  share_body(id: number): void {
    const body = this.shared.get(id);
    if (body) body.entries++;
    else this.shared.set(id, { entries: 2, was_in_group: false });
  }

  /** Counts one entry fewer of a body, and removes the body with its last. */
  release_body(id: number, size: number): void {
    const { journal } = this;
    const body = this.shared.size > 0 ? this.shared.get(id) : undefined;
    if (body && --body.entries > 0) return void (body.was_in_group ||= journal.is_in_group);
    if (body) this.shared.delete(id);
    journal.remove('bodies', id, !body?.was_in_group);
    journal.disk_bytes -= journal.store.disk_cost(size);
  }

  /** Reads a body that has been synced. */
  read_body(id: number): Bytes {
    const body = this.journal.store.read('bodies', id);
    if (body === undefined) throw new Error(`the store has lost the body ${id}`);
    return body;
  }

  add_entry(id: number, entry: Entry): void {
    this.journal.put('entries', id, encode_entry(entry));
    this.journal.disk_bytes += this.entry_cost(entry.group);
  }

  update_entry(id: number, entry: Entry): void {
    this.journal.put('entries', id, encode_entry(entry));
  }

  remove_entry(id: number, group: string | undefined): void {
    this.journal.remove('entries', id);
    this.journal.disk_bytes -= this.entry_cost(group);
  }

  private entry_cost(group: string | undefined): number {
    return group === undefined
      ? ENTRY_COST
      : this.journal.store.disk_cost(ENTRY_COST + Buffer.byteLength(group));
  }
}

/** A set of millions of ids, most of them close together, at one bit each. */
class IdSet {
  private readonly words = new Map<number, number>();

  /** Returns whether the id is new. */
  add(id: number): boolean {
    const index = Math.floor(id / 30);
    const word = this.words.get(index) ?? 0;
    const bit = 1 << (id % 30);
    this.words.set(index, word | bit);
    return (word & bit) === 0;
  }
}
