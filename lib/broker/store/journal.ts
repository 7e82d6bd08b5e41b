import { at_end_of_turn } from '../../platform';
import { MiB } from '../../quantities';
import { Refusal } from '../refusal';
import { WaitingProducers } from '../waiting_producers';
import type { Change, Store, Table } from './store';

/** Producers wait while this many bytes have yet to be synced. */
const MAX_UNSYNCED = 32 * MiB;
/** Changes that nobody waits for are held this many milliseconds, in the hope of sharing a sync. */
const IDLE_DELAY = 20;
/** A write that fails is tried again after a delay that doubles between these, in milliseconds. */
const FIRST_RETRY_DELAY = 100;
const MAX_RETRY_DELAY = 5000;

/** The changes of one write, and who waits for it. */
class Batch {
  changes: Change[] = [];
  /** Those removals among the changes that are right even without the others. */
  lone_removals: Change[] = [];
  callbacks: (() => void)[] = [];
  bytes = 0;

  /** Puts the contents of a later batch behind this one's. */
  extend(later: Batch): this {
    this.changes = this.changes.concat(later.changes);
    this.lone_removals = this.lone_removals.concat(later.lone_removals);
    this.callbacks = this.callbacks.concat(later.callbacks);
    this.bytes += later.bytes;
    return this;
  }
}

/**
 * Gathers changes and writes them in order, one batch at a time. A batch ends only between turns, so whatever
 * the broker does in one go, such as a commit or a copy to several subscriptions, is stored whole or not at all.
 */
export class Journal {
  /** About how many bytes of disk the records take, counting those that have yet to be written. */
  disk_bytes = 0;
  /** How many changes have been made. */
  changes = 0;
  /** The producers that wait for room on the disk, or for a sync. */
  readonly waiters = new WaitingProducers();
  /** Why the last write failed, until one succeeds. The changes are kept, and written then. */
  failure: Error | undefined = undefined;
  /** How many groups of changes are under way whose removals must not be stored without the rest. */
  private open_groups = 0;
  private batch = new Batch();
  private writing: { batch: Batch; done: Promise<void> } | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private retry_delay = FIRST_RETRY_DELAY;
  private write_due = false;
  private is_closed = false;

  constructor(
    readonly store: Store,
    readonly max_disk: number,
    private readonly on_error: (error: Error) => void,
  ) {}

  /** How many more bytes producers may send now. */
  get room(): number {
    if (this.failure) return 0;
    const unsynced = this.batch.bytes + (this.writing?.batch.bytes ?? 0);
    return Math.min(this.max_disk - this.disk_bytes, MAX_UNSYNCED - unsynced);
  }

  /**
   * Refuses durable messages of this many bytes if the store is well past full. Credit normally stops producers
   * first, but some may have had much of it, and each new link gets a little.
   */
  check_room(bytes: number): void {
    const is_stuck = this.failure !== undefined && this.batch.bytes > 2 * MAX_UNSYNCED;
    if (is_stuck || this.disk_bytes + bytes > 1.1 * this.max_disk)
      throw new Refusal('resource-limit-exceeded', 'the store is full');
  }

  get is_in_group(): boolean {
    return this.open_groups > 0;
  }

  put(table: Table, id: number, value: Uint8Array): void {
    this.batch.bytes += value.length;
    this.add({ table, id, value });
  }

  /** `is_lone` says whether the removal may be stored ahead of other changes, to free space on a full disk. */
  remove(table: Table, id: number, is_lone = !this.is_in_group): void {
    const change = { table, id, value: undefined };
    if (is_lone) this.batch.lone_removals.push(change);
    this.add(change);
  }

  /** The removals from now until `end_group` are stored only together with all that came before them. */
  begin_group(): void {
    this.open_groups++;
  }

  end_group(): void {
    this.open_groups--;
  }

  /** Calls back once every change so far is synced. Callbacks keep their order, and wait for no timer. */
  after_sync(callback: () => void): void {
    this.batch.callbacks.push(callback);
    if (this.write_due || this.writing || this.failure) return;
    this.write_due = true;
    at_end_of_turn(() => this.write());
  }

  synced(): Promise<void> {
    return new Promise((resolve) => this.after_sync(resolve));
  }

  /** Writes what is left, if the disk takes it, and closes the store. */
  async close(): Promise<void> {
    this.is_closed = true;
    if (this.writing) await this.writing.done;
    clearTimeout(this.timer);
    const { changes } = this.batch;
    if (changes.length > 0) await this.store.write(changes).catch((error: Error) => this.on_error(error));
    await this.store.close();
  }

  private add(change: Change): void {
    if (this.is_closed) return;
    this.changes++;
    this.batch.changes.push(change);
    if (!this.writing) this.timer ??= setTimeout(() => this.write(), IDLE_DELAY);
  }

  private write(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.write_due = false;
    if (this.writing || this.is_closed) return;
    const { batch } = this;
    this.batch = new Batch();
    const written = batch.changes.length > 0 ? this.store.write(batch.changes) : Promise.resolve();
    const done = written.then(
      () => this.on_written(batch),
      (cause: Error) => this.on_failure(batch, cause),
    );
    this.writing = { batch, done };
  }

  private on_written({ callbacks }: Batch): void {
    this.writing = this.failure = undefined;
    // The disk starts on the next batch while the callbacks of this one run.
    if (this.is_closed) return;
    if (this.batch.callbacks.length > 0) this.write();
    else if (this.batch.changes.length > 0) this.timer = setTimeout(() => this.write(), IDLE_DELAY);
    for (const callback of callbacks) {
      try {
        callback();
      } catch (error) {
        this.on_error(error as Error);
      }
    }
    this.waiters.wake();
  }

  private async on_failure(batch: Batch, cause: Error): Promise<void> {
    const is_news = !this.failure;
    this.failure = new Error(`the store cannot be written, so durable messages wait: ${cause.message}`, {
      cause,
    });
    await this.free_space(batch).catch(() => {});
    this.batch = batch.extend(this.batch);
    this.writing = undefined;
    this.retry_delay = is_news ? FIRST_RETRY_DELAY : Math.min(2 * this.retry_delay, MAX_RETRY_DELAY);
    this.timer = setTimeout(() => this.write(), this.retry_delay);
    if (is_news) this.on_error(this.failure);
  }

  /**
   * Stores the removals of a batch that has failed, since the space that consumers have freed can be used only
   * then. They stay among its changes too, because one of those may write the same record.
   */
  private async free_space(batch: Batch): Promise<void> {
    if (batch.lone_removals.length > 0) {
      await this.store.write(batch.lone_removals);
      batch.lone_removals = [];
      this.retry_delay = FIRST_RETRY_DELAY / 2;
    }
    await this.store.reclaim();
  }
}
