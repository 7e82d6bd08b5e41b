// What the broker needs of a database. docs/reference/store-format.md says what the tables hold.

export const TABLES = ['definitions', 'entries', 'bodies'] as const;
export type Table = (typeof TABLES)[number];

/** Sets a record, or removes it if there is no value. */
export interface Change {
  table: Table;
  id: number;
  value: Uint8Array | undefined;
}

/** Tables of records, each found by a whole number. */
export interface Store {
  read(table: Table, id: number): Buffer | undefined;
  /** Visits the records in the order of their ids. A value's bytes last only until `visit` returns. */
  scan(table: Table, visit: (id: number, value: Buffer) => void): void;
  /** Makes all of the changes or none, in their order, and resolves once they are synced to the disk. */
  write(changes: readonly Change[]): Promise<void>;
  /** Makes the space that earlier writes have freed usable by the next. */
  reclaim(): Promise<void>;
  /** About how many bytes of disk a record with a value of this size takes. */
  disk_cost(size: number): number;
  close(): Promise<void>;
}

/** Reads an id of 48 bits. One that fits 31 is read as such, since V8 then keeps it without a box of 16 bytes. */
export function read_id(bytes: Buffer, at: number): number {
  const low = bytes.readInt32BE(at + 2);
  return low >= 0 && bytes.readUInt16BE(at) === 0 ? low : bytes.readUIntBE(at, 6);
}
