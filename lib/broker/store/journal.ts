import { at_end_of_turn } from '../../platform';
import { MiB } from '../../quantities';
import { Refusal } from '../refusal';
import { WaitingProducers } from '../waiting_producers';
import { TABLES, type Change, type Store, type Table } from './store';

/** Producers wait while this many bytes have yet to be synced. */
const MAX_UNSYNCED = 32 * MiB;
/** Changes that nobody waits for are held this many milliseconds, in the hope of sharing a sync. */
const IDLE_DELAY = 20;
/** A write that fails is tried again after a delay that doubles between these, in milliseconds. */
const FIRST_RETRY_DELAY = 100;
const MAX_RETRY_DELAY = 5000;

/** The changes of one turn, which are stored whole or not at all, and who waits for them. */
class Batch {
  changes: Change[] = [];
  /** Those removals among the changes that are right even without the others. */
  lone_removals: Change[] = [];
  /** The commits that only remove, and so may each be stored, and confirmed, ahead of the rest. */
  lone_commits: { removals: Change[]; confirm(): void }[] = [];
  callbacks: (() => void)[] = [];
}

/**
 * Gathers changes and writes them in order, with one write under way at a time. A batch ends only between turns, so
 * whatever the broker does in one go, such as a commit or a copy to several subscriptions, is stored whole or not at all.
 */
export class Journal {
  /** About how many bytes of disk the records take, counting those that have yet to be written. */
  disk_bytes = 0;
  /** How many changes have been made. */
  changes = 0;
  /** How many producers share the room that `max_disk` leaves. */
  producers = 0;
  /** The producers that wait for room on the disk, or for a sync. */
  readonly waiters = new WaitingProducers();
  /** Why a write failed, until the disk has caught up. The changes are kept, and tried again. */
  failure: Error | undefined = undefined;
  /** How many groups of changes are under way whose removals must not be stored without the rest. */
  private open_groups = 0;
  /** The removals of the latest group, or undefined once it has put something. */
  private group_removals: Change[] | undefined = undefined;
  /** Rejects each promise of `synced` that is pending. */
  private readonly waiting = new Set<(refusal: Refusal) => void>();
  /** The batches that are not synced yet, oldest first. They stay here while they are being written. */
  private readonly batches: Batch[] = [];
  /** The last of the batches, while its turn lasts. */
  private open_batch: Batch | undefined = undefined;
  private unsynced_bytes = 0;
  /** How many batches one write may hold. A disk that has no room for all of them may have room for some. */
  private max_batches = Infinity;
  private writing: Promise<void> | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private retry_delay = FIRST_RETRY_DELAY;
  private is_closed = false;

  constructor(
    readonly store: Store,
    readonly max_disk: number,
    private readonly on_error: (error: Error) => void,
  ) {}

  /** How many more bytes one producer may send now. */
  get room(): number {
    if (this.failure) return 0;
    // Half of the room is left for what is already on its way, on the credit of the last round.
    const share = (this.max_disk - this.disk_bytes) / (2 * this.producers || 1);
    return Math.min(share, MAX_UNSYNCED - this.unsynced_bytes);
  }

  /**
   * Refuses durable messages of this many bytes if the store is well past full. Credit normally stops producers
   * first, but some may have had much of it, and each new link gets a little.
   */
  check_room(bytes: number): void {
    const is_stuck = this.failure !== undefined && this.unsynced_bytes > 2 * MAX_UNSYNCED;
    if (is_stuck || this.disk_bytes + bytes > 1.1 * this.max_disk)
      throw new Refusal('resource-limit-exceeded', 'the store is full');
  }

  /** Whether so much waits for a sync that work which adds to it should pause. */
  get is_behind(): boolean {
    return this.unsynced_bytes >= MAX_UNSYNCED;
  }

  get is_in_group(): boolean {
    return this.open_groups > 0;
  }

  put(table: Table, id: number, value: Uint8Array): void {
    this.unsynced_bytes += value.length;
    this.group_removals = undefined;
    this.add({ table, id, value });
  }

  /** `may_overtake` says whether the removal may be stored ahead of earlier changes, to free space on a full disk. */
  remove(table: Table, id: number, may_overtake = true): void {
    const change = { table, id, value: undefined };
    if (may_overtake && !this.is_closed)
      (this.is_in_group ? this.group_removals : this.batch.lone_removals)?.push(change);
    this.add(change);
  }

  /** The removals from now until `end_group` are stored only together with all that came before them. */
  begin_group(): void {
    if (this.open_groups++ === 0) this.group_removals = [];
  }

  end_group(): void {
    this.open_groups--;
  }

  /** Calls back once every change so far is synced. Callbacks keep their order, and wait for no timer. */
  after_sync(callback: () => void): void {
    this.batch.callbacks.push(callback);
  }

  /** Resolves once every change so far is synced, and rejects if the journal closes first. */
  synced(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.is_closed) throw closed_too_soon();
      this.waiting.add(reject);
      this.after_sync(() => this.waiting.delete(reject) && resolve());
    });
  }

  /**
   * Resolves once the group that has just ended is synced. One that only removes does not wait behind changes for
   * which the disk has no room, or a consumer that uses transactions could never make any.
   */
  group_synced(): Promise<void> {
    const removals = this.group_removals;
    return new Promise((confirm) => {
      if (removals) this.batch.lone_commits.push({ removals, confirm });
      this.after_sync(confirm);
    });
  }

  /** Writes what is left, if the disk takes it, and closes the store. Callbacks that still wait are never called. */
  async close(): Promise<void> {
    this.is_closed = true;
    for (const reject of this.waiting) reject(closed_too_soon());
    if (this.writing) await this.writing;
    clearTimeout(this.timer);
    const changes = this.batches.flatMap((batch) => batch.changes);
    try {
      if (changes.length > 0) await this.store.write(changes);
    } catch (cause) {
      // What consumers have finished with must not come back just because other changes do not fit.
      await this.free_space().catch(() => {});
      this.on_error(failure_of('the store was closed without its last changes', cause as Error));
    } finally {
      await this.store.close();
    }
  }

  /** The batch of this turn. */
  private get batch(): Batch {
    if (this.open_batch) return this.open_batch;
    this.batches.push((this.open_batch = new Batch()));
    at_end_of_turn(() => {
      this.open_batch = undefined;
      if (!this.failure) this.write_when_due();
    });
    return this.open_batch;
  }

  private add(change: Change): void {
    if (this.is_closed) return;
    this.changes++;
    this.batch.changes.push(change);
  }

  private write_when_due(): void {
    if (this.writing || this.is_closed || this.batches.length === 0) return;
    if (this.failure || this.batches.some(({ callbacks }) => callbacks.length > 0)) this.write();
    else this.timer ??= setTimeout(() => this.write(), IDLE_DELAY);
  }

  private write(): void {
    clearTimeout(this.timer);
    this.timer = this.open_batch = undefined;
    const batches = this.batches.slice(0, this.max_batches);
    const changes = batches.flatMap((batch) => batch.changes);
    const written = changes.length > 0 ? this.store.write(changes) : Promise.resolve();
    this.writing = written.then(
      () => this.on_written(batches.length, changes),
      (cause: Error) => this.on_failure(batches.length, cause),
    );
  }

  private on_written(count: number, changes: Change[]): void {
    const batches = this.batches.splice(0, count);
    for (const { value } of changes) this.unsynced_bytes -= value?.length ?? 0;
    this.writing = undefined;
    this.retry_delay = FIRST_RETRY_DELAY;
    if (count < this.max_batches || this.batches.length === 0) this.failure = undefined;
    this.max_batches = this.failure ? 2 * count : Infinity;
    if (this.is_closed) return;
    // The disk starts on the next write while the callbacks of this one run.
    this.write_when_due();
    for (const { callbacks } of batches) {
      for (const callback of callbacks) {
        try {
          callback();
        } catch (error) {
          this.on_error(error as Error);
        }
      }
    }
    this.waiters.wake();
  }

  private async on_failure(count: number, cause: Error): Promise<void> {
    const is_news = !this.failure;
    this.failure = failure_of('the store cannot be written, so durable messages wait', cause);
    await this.free_space().catch(() => {});
    this.writing = undefined;
    if (this.is_closed) return;
    this.max_batches = Math.ceil(count / 2);
    this.timer = setTimeout(() => this.write(), count > 1 ? 0 : this.retry_delay);
    if (count === 1) this.retry_delay = Math.min(2 * this.retry_delay, MAX_RETRY_DELAY);
    if (is_news) this.on_error(this.failure);
  }

  /** Stores the lone removals ahead of the rest, since the space that consumers have freed can be used only then. */
  private async free_space(): Promise<void> {
    this.open_batch = undefined;
    const batches = [...this.batches];
    const removals = batches.flatMap((batch) => batch.lone_removals);
    let stored = 0;
    try {
      // A removal needs room too, so there may be room for only a few at first.
      for (let count = removals.length; count > 0 && stored < removals.length;) {
        const some = removals.slice(stored, stored + count);
        try {
          await this.store.write(some);
          stored += some.length;
          count *= 2;
        } catch {
          count = Math.floor(some.length / 2);
          await this.store.reclaim();
        }
      }
    } finally {
      if (stored > 0) this.forget_records(batches, removals.slice(0, stored));
    }
    if (stored > 0) this.retry_delay = FIRST_RETRY_DELAY;
    // A commit may remove a body that an earlier removal's entry refers to.
    if (stored === removals.length) await this.store_lone_commits(batches);
    await this.store.reclaim();
  }

  private async store_lone_commits(batches: Batch[]): Promise<void> {
    for (const { lone_commits } of batches) {
      for (; lone_commits.length > 0; lone_commits.shift()!.confirm()) {
        await this.store.write(lone_commits[0].removals);
        this.forget_records(batches, lone_commits[0].removals);
        this.retry_delay = FIRST_RETRY_DELAY;
      }
    }
  }

  /** Drops every change to records that have been removed, since an earlier one would bring its record back. */
  private forget_records(batches: Batch[], removals: Change[]): void {
    const removed = new Map(TABLES.map((table) => [table, new Set<number>()]));
    for (const { table, id } of removals) removed.get(table)!.add(id);
    const stays = ({ table, id }: Change): boolean => !removed.get(table)!.has(id);
    for (const batch of batches) {
      for (const change of batch.changes)
        if (!stays(change)) this.unsynced_bytes -= change.value?.length ?? 0;
      batch.changes = batch.changes.filter(stays);
      batch.lone_removals = batch.lone_removals.filter(stays);
    }
  }
}

function failure_of(problem: string, cause: Error): Error {
  return new Error(`${problem}: ${cause.message}`, { cause });
}

function closed_too_soon(): Refusal {
  return new Refusal('illegal-state', 'the broker closed before the change was known to be stored');
}
