// Makes sure that a folder is a store which this release can use, before anything in it is touched.

import fs from 'node:fs';
import { join, resolve } from 'node:path';

const FORMAT = 'amqp-reactor-store';
const VERSION = 1;
const MARKER = 'format.json';

/** The number with which an LMDB file's first page goes on after its header. */
const LMDB_MAGIC = 0xbeefc0de;
const LMDB_MAGIC_OFFSET = 24;

export function folder_error(folder: string, problem: string, cause?: unknown): Error {
  return new Error(`the data folder ${folder} ${problem}`, cause === undefined ? undefined : { cause });
}

/** Makes the folder and its marker if they are missing, and returns the folder's real path. */
export function prepare_folder(given: string): string {
  const folder = resolve(given);
  let problem: string | undefined;
  try {
    // Messages and the keys of passwords are for the broker's own user alone.
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    fs.accessSync(folder, fs.constants.R_OK | fs.constants.W_OK);
    const names = fs.readdirSync(folder).filter((name) => !name.startsWith('.') && name !== 'lost+found');
    if (names.length === 0) write_marker(folder);
    else if (names.includes(MARKER)) problem = marker_problem(folder) ?? database_problem(folder);
    else problem = 'holds other files, and is not a store of amqp-reactor; name an empty folder';
  } catch (cause) {
    throw folder_error(folder, `cannot be written: ${(cause as Error).message}`, cause);
  }
  if (problem) throw folder_error(folder, problem);
  return fs.realpathSync(folder);
}

/** Makes the names of a folder's new files outlast a power cut. Windows neither allows nor needs this. */
export function sync_folder(folder: string): void {
  if (process.platform === 'win32') return;
  const descriptor = fs.openSync(folder, 'r');
  try {
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** The marker gets its name only once it is whole, so that a crash cannot leave half of one. */
function write_marker(folder: string): void {
  const draft = join(folder, `.${MARKER}.${process.pid}`);
  try {
    fs.writeFileSync(draft, `${JSON.stringify({ format: FORMAT, version: VERSION })}\n`, { flush: true });
    fs.renameSync(draft, join(folder, MARKER));
  } finally {
    fs.rmSync(draft, { force: true });
  }
  sync_folder(folder);
}

function marker_problem(folder: string): string | undefined {
  const text = fs.readFileSync(join(folder, MARKER), 'utf8');
  let marker: { format?: unknown; version?: unknown } | undefined;
  try {
    marker = JSON.parse(text);
  } catch {
    // Text that is not JSON is as foreign as JSON that names another format.
  }
  if (marker?.format !== FORMAT || !Number.isInteger(marker.version) || (marker.version as number) < 1)
    return `has a ${MARKER} that is not amqp-reactor's`;
  if (marker.version === VERSION) return undefined;
  return `has version ${marker.version} of the format, which needs a newer release; this one reads version ${VERSION}`;
}

/** LMDB trusts its file, and ends the process over one that is not its own. */
function database_problem(folder: string): string | undefined {
  const path = join(folder, 'data.mdb');
  if (!fs.existsSync(path)) return undefined;
  const start = Buffer.alloc(LMDB_MAGIC_OFFSET + 4);
  const descriptor = fs.openSync(path, 'r+');
  try {
    if (fs.readSync(descriptor, start) === 0 || start.readUInt32LE(LMDB_MAGIC_OFFSET) === LMDB_MAGIC)
      return undefined;
  } finally {
    fs.closeSync(descriptor);
  }
  return 'has a data.mdb that is damaged, or was written by another program or kind of machine';
}
