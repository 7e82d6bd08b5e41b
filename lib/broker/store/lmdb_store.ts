import type * as Lmdb from 'lmdb';
import { folder_error, prepare_folder, sync_folder } from './data_folder';
import { read_id, TABLES, type Change, type Store, type Table } from './store';

/** Pages of this size waste less than the usual 4 KiB do on messages of a kilobyte or two. */
const PAGE_SIZE = 8192;
const PAGE_HEADER = 24;
/** What a record takes in its page, beyond its value. */
const RECORD_OVERHEAD = 18;

/** The folders that this process has open. LMDB shares one handle for a path, so its own list cannot tell. */
const open_folders = new Set<string>();

function load_lmdb(): typeof Lmdb {
  try {
    return require('lmdb');
  } catch (cause) {
    throw new Error('a broker with data needs the package lmdb; install it with: npm install lmdb', {
      cause,
    });
  }
}

/** A store in an LMDB environment, with a database for each table. */
export class LmdbStore implements Store {
  private readonly folder: string;
  private readonly root: Lmdb.RootDatabase;
  private readonly tables: Record<Table, Lmdb.Database<Buffer, Buffer>>;
  /** LMDB copies a key as soon as it is given one, so one buffer serves for all. */
  private readonly key = Buffer.alloc(8);

  constructor(path: string) {
    const lmdb = load_lmdb();
    const folder = (this.folder = prepare_folder(path));
    if (open_folders.has(folder)) throw folder_error(folder, 'is in use by another broker in this process');
    try {
      // Without overlapping syncs a transaction is on the disk before anyone can read it, or has failed whole.
      const options = {
        noSubdir: false,
        overlappingSync: false,
        eventTurnBatching: false,
        pageSize: PAGE_SIZE,
      };
      this.root = lmdb.open({ path: folder, ...options });
    } catch (cause) {
      throw folder_error(folder, `cannot be opened: ${(cause as Error).message}`, cause);
    }
    try {
      this.claim();
      const open = (name: Table): unknown =>
        this.root.openDB({ name, encoding: 'binary', keyEncoding: 'binary' });
      this.tables = Object.fromEntries(TABLES.map((name) => [name, open(name)])) as typeof this.tables;
      // Opening a database lets go of the reader's place, so the claim is made again.
      this.claim();
      sync_folder(folder);
    } catch (error) {
      void this.root.close();
      throw error;
    }
    open_folders.add(folder);
  }

  read(table: Table, id: number): Buffer | undefined {
    return this.tables[table].getBinary(this.key_of(id));
  }

  scan(table: Table, visit: (id: number, value: Buffer) => void): void {
    for (const { key, value } of this.tables[table].getRange({ start: Buffer.alloc(8) }))
      visit(read_id(key, 2), value);
  }

  async write(changes: readonly Change[]): Promise<void> {
    try {
      await this.root.batch(() => {
        for (const { table, id, value } of changes) {
          if (value) void this.tables[table].put(this.key_of(id), value as Buffer);
          else void this.tables[table].remove(this.key_of(id));
        }
      });
      await this.root.flushed;
    } catch (error) {
      // The reason for a failed commit comes in a promise of its own.
      await (error as { commitError?: Promise<never> }).commitError;
      throw error;
    }
  }

  /** LMDB keeps the pages of its last two transactions, so two more are made that change nothing. */
  async reclaim(): Promise<void> {
    const touch = [Buffer.alloc(1), undefined].map((value) => ({
      table: 'definitions' as const,
      id: 0,
      value,
    }));
    await this.write(touch);
    await this.write(touch);
  }

  disk_cost(size: number): number {
    const per_page = Math.floor((PAGE_SIZE - PAGE_HEADER) / (size + RECORD_OVERHEAD));
    // A page that fills passes its last record on to the next. A larger value gets pages of its own.
    if (per_page >= 2) return Math.ceil(PAGE_SIZE / (per_page - 1));
    return Math.ceil((size + PAGE_HEADER) / PAGE_SIZE) * PAGE_SIZE + 2 * RECORD_OVERHEAD;
  }

  async close(): Promise<void> {
    open_folders.delete(this.folder);
    await this.root.close();
  }

  /**
   * Takes a place in LMDB's list of readers, and throws if anyone else has one. The system's own file locks guard
   * that list, so a broker that was killed leaves no lock behind.
   */
  private claim(): void {
    let readers: string[];
    try {
      this.root.readerCheck();
      this.root.useReadTransaction().done();
      readers = this.root.readerList().match(/^ *\d+ [0-9a-f]+/gm) ?? [];
    } catch (cause) {
      // A process with the same id, as in another container, holds the lock that a reader needs.
      throw folder_error(this.folder, 'is in use by another process', cause);
    }
    const others = readers.map((reader) => parseInt(reader)).filter((pid) => pid !== process.pid);
    if (others.length > 0) throw folder_error(this.folder, `is in use by another process (${others[0]})`);
    if (new Set(readers).size > 1)
      throw folder_error(this.folder, 'is in use by another thread of this process');
  }

  private key_of(id: number): Buffer {
    this.key.writeUInt32BE(Math.floor(id / 2 ** 32), 0);
    this.key.writeUInt32BE(id >>> 0, 4);
    return this.key;
  }
}
