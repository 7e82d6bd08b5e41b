// Makes sure that a folder is a store which this release can use, before anything in it is touched.

import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { database_problem } from './lmdb_file';

const FORMAT = 'amqp-reactor-store';
const VERSION = 1;
const MARKER = 'format.json';

/** No less than LMDB's table of locks takes. */
const LOCK_FILE_SIZE = 16 * 1024;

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
    else if (names.includes(MARKER))
      problem = marker_problem(folder) ?? database_problem(join(folder, 'data.mdb'));
    else problem = 'holds other files, and is not a store of amqp-reactor; name an empty folder';
    if (!problem) make_lock_file(join(folder, 'lock.mdb'));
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

/** LMDB would map a file that has no blocks yet, and on a full disk its first write there would end the process. */
function make_lock_file(path: string): void {
  try {
    // Appending cannot overwrite the locks of a process that starts at the same time.
    fs.writeFileSync(path, Buffer.alloc(LOCK_FILE_SIZE), { flag: 'ax' });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return;
    fs.rmSync(path, { force: true });
    throw error;
  }
}
