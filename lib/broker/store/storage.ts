import type { BrokerOptions } from '../options';
import { Definitions } from './definitions';
import { Journal } from './journal';
import { LmdbStore } from './lmdb_store';
import { Messages } from './messages';
import type { Store } from './store';

/** All that a broker with `data` keeps on the disk. */
export class Storage {
  readonly journal: Journal;
  readonly definitions: Definitions;
  readonly messages: Messages;

  constructor(store: Store, max_disk: number, on_error: (error: Error) => void) {
    this.journal = new Journal(store, max_disk, on_error);
    this.definitions = new Definitions(this.journal);
    this.messages = new Messages(this.journal);
  }
}

/** Opens the broker's data folder, if it has one. */
export function open_storage({ data, max_disk, on_error }: BrokerOptions): Storage | undefined {
  if (data !== undefined)
    return new Storage(new LmdbStore(data), max_disk ?? Infinity, (error) => on_error?.(error));
  if (max_disk !== undefined) throw new TypeError('max_disk needs data, the folder of the store');
  return undefined;
}
