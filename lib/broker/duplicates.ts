// The ids of the messages that an address has taken lately, by which it knows a repeat.

import { createHash } from 'node:crypto';
import { encode } from '../codec';
import { MAX_TIMER_DELAY } from '../quantities';
import type { Address } from './address';
import { exact_head_of, type Arrival } from './incoming_message';
import type { MemoryLimit } from './memory_limit';
import type { Definitions } from './store/definitions';

/** A remembered id in the store. This shape is part of the store's format. */
export interface MessageIdDefinition {
  kind: 'message_id';
  /** The id of the address's definition. */
  address: number;
  key: string;
  /** When the message arrived, in milliseconds since the epoch. */
  time: number;
}

interface Sighting {
  readonly key: string;
  readonly time: number;
  /** The id of its definition in the store, or 0 if it is not stored. */
  readonly id: number;
  next: Sighting | undefined;
}

/** A longer key is replaced by its hash, so that no id takes more than about 250 bytes of memory. */
const MAX_KEY = 64;
/** The broker remembers one id for this many bytes of its `max_bytes`, but `MIN_IDS` in any case. */
const BYTES_FOR_EACH_ID = 512;
const MIN_IDS = 1000;
/** Ids whose window has passed are cleared away at most this often, in milliseconds. */
const SWEEP_INTERVAL = 1000;

/** Text that two messages share only if their ids have the same type and value. It is part of the store's format. */
export function id_key_of({ head: { message_id }, payload }: Arrival): string | undefined {
  if (message_id == null) return undefined;
  let key: string;
  if (typeof message_id === 'string') key = `string:${message_id}`;
  else if (typeof message_id === 'bigint' || typeof message_id === 'number') key = `number:${message_id}`;
  else {
    // A uuid and a binary id are both decoded as bytes, unless the decoding is exact.
    const exact = exact_head_of(payload).message_id as any;
    const bytes = Buffer.isBuffer(exact.value) ? exact.value : encode(exact);
    key = `${exact.type.amqp_type}:${bytes.toString('base64')}`;
  }
  return key.length <= MAX_KEY ? key : `sha256:${createHash('sha256').update(key).digest('base64')}`;
}

/** Keeps the ids of all of a broker's addresses within one limit. */
class IdBudget {
  private static readonly by_broker = new WeakMap<MemoryLimit, IdBudget>();
  readonly windows = new Set<DuplicateWindow>();
  count = 0;

  private constructor(private readonly limit: number) {}

  static of(memory: MemoryLimit): IdBudget {
    const limit = Math.max(memory.max_bytes / BYTES_FOR_EACH_ID, MIN_IDS);
    if (!this.by_broker.has(memory)) this.by_broker.set(memory, new IdBudget(limit));
    return this.by_broker.get(memory)!;
  }

  /** The busy addresses forget their oldest ids, so that they cannot take the window from a quiet one. */
  make_room(): void {
    if (this.count < this.limit) return;
    const busy = this.count / this.windows.size / 2;
    for (const window of this.windows) if (window.size >= busy) window.forget_oldest(window.size / 100);
  }
}

/** The ids that one address has seen within its `duplicate_window`. */
export class DuplicateWindow {
  /** How many repeats have been dropped. */
  dropped = 0;
  private readonly sightings = new Map<string, Sighting>();
  // The sightings are also a list, oldest first, since a Map is slow to find its first entry after many removals.
  private oldest: Sighting | undefined = undefined;
  private newest: Sighting | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private readonly budget: IdBudget;

  constructor(
    private readonly address: Address,
    memory: MemoryLimit,
    private readonly definitions: Definitions | undefined,
  ) {
    this.budget = IdBudget.of(memory);
  }

  get size(): number {
    return this.sightings.size;
  }

  /** Finds an earlier message with this key. A repeat does not prolong the window. */
  find(key: string): { id: number } | undefined {
    this.forget_passed();
    return this.sightings.get(key);
  }

  /** Call it in the turn in which the message is queued, so that the store gets both or neither. */
  remember(key: string, is_stored: boolean): void {
    this.budget.make_room();
    const time = Date.now();
    const address = this.address.id;
    const id = is_stored
      ? this.definitions!.save<MessageIdDefinition>({ kind: 'message_id', address, key, time })
      : 0;
    this.add(key, time, id);
  }

  /** Takes back an id that the store had. They must come oldest first. */
  restore(id: number, { key, time }: MessageIdDefinition): void {
    this.add(key, time, id);
  }

  forget_oldest(count: number): void {
    for (; count > 0 && this.oldest; count--) {
      const { key, id, next } = this.oldest;
      if (id) this.definitions!.delete(id);
      this.sightings.delete(key);
      this.budget.count--;
      this.oldest = next;
    }
    if (this.oldest) return;
    this.newest = undefined;
    this.budget.windows.delete(this);
    clearTimeout(this.timer);
  }

  private get length(): number {
    return this.address.duplicate_window;
  }

  private add(key: string, time: number, id: number): void {
    const sighting = { key, time, id, next: undefined };
    this.sightings.set(key, sighting);
    this.budget.count++;
    if (this.newest) return void (this.newest = this.newest.next = sighting);
    this.oldest = this.newest = sighting;
    this.budget.windows.add(this);
    this.sweep_later();
  }

  private forget_passed(): void {
    const start = Date.now() - this.length;
    while (this.oldest && this.oldest.time <= start) this.forget_oldest(1);
  }

  /** The timer keeps neither the process alive, nor a closed broker in memory. */
  private sweep_later(): void {
    if (!this.oldest) return;
    const wait = Math.max(this.oldest.time + this.length - Date.now(), SWEEP_INTERVAL);
    this.timer = setTimeout(
      DuplicateWindow.sweep,
      Math.min(wait, MAX_TIMER_DELAY),
      new WeakRef(this),
    ).unref();
  }

  private static sweep(reference: WeakRef<DuplicateWindow>): void {
    const window = reference.deref();
    window?.forget_passed();
    window?.sweep_later();
  }
}
