// LMDB trusts its file, and ends the process over one that is not its own or is cut short. So it is checked first.

import fs from 'node:fs';

const MAGIC = 0xbeefc0de;
/** Where the fields are in each of the first two pages, which describe the last two transactions. */
const META = { magic: 24, page_size: 48, free_root: 88, main_root: 136, last_page: 144, transaction: 152 };
const META_SIZE = 160;
/** Where the fields are in a page of a tree. The offsets of its nodes follow the header, and count from its end. */
const PAGE = { flags: 18, offsets_size: 20, header_size: 24 };
const IS_BRANCH = 1;
/** Where the fields are in a node. Its value follows its key. */
const NODE = { flags: 4, key_size: 6, key: 8 };
const HAS_OWN_PAGES = 1;
const IS_DATABASE = 2;
/** Where the root is in the value of a node that is a database. */
const DATABASE_ROOT = 40;
const NO_PAGE = 2 ** 64;

const DAMAGED = 'has a data.mdb that is damaged, or was written by another program or kind of machine';
const CUT_SHORT = 'has a data.mdb that is cut short';

type Read = (position: number, size: number) => Buffer;

/** Says what is wrong with the folder of a data.mdb, if anything. LMDB starts afresh in a missing or empty file. */
export function database_problem(path: string): string | undefined {
  if (!fs.existsSync(path)) return undefined;
  const descriptor = fs.openSync(path, 'r+');
  const read: Read = (position, size) => {
    const bytes = Buffer.alloc(size);
    fs.readSync(descriptor, bytes, 0, size, position);
    return bytes;
  };
  try {
    if (fs.fstatSync(descriptor).size === 0) return undefined;
    const first = read(0, META_SIZE);
    if (first.readUInt32LE(META.magic) !== MAGIC) return DAMAGED;
    const page_size = first.readUInt32LE(META.page_size);
    const second = read(page_size, META_SIZE);
    const meta = uint64(second, META.transaction) > uint64(first, META.transaction) ? second : first;
    const pages = Math.floor(fs.fstatSync(descriptor).size / page_size);
    if (pages > uint64(meta, META.last_page)) return undefined;
    // A sound file can be short too, since a page that is freed by the transaction that took it is never written.
    const roots = [uint64(meta, META.free_root), uint64(meta, META.main_root)];
    return pages >= 2 && has_trees(read, page_size, pages, roots) ? undefined : CUT_SHORT;
  } catch (error) {
    if ((error as Error).name === 'RangeError') return DAMAGED;
    throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Whether all that can be reached from the roots is among the file's pages. */
function has_trees(read: Read, page_size: number, pages: number, roots: number[]): boolean {
  // The loop also visits what is added to the set meanwhile.
  const reached = new Set(roots);
  for (const number of reached) {
    if (number === NO_PAGE) continue;
    if (number >= pages) return false;
    const page = read(number * page_size, page_size);
    const is_branch = page.readUInt16LE(PAGE.flags) & IS_BRANCH;
    for (let at = 0; at < page.readUInt16LE(PAGE.offsets_size); at += 2) {
      const node = PAGE.header_size + page.readUInt16LE(PAGE.header_size + at);
      const flags = page.readUInt16LE(node + NODE.flags);
      const value = node + NODE.key + page.readUInt16LE(node + NODE.key_size);
      // A node begins with its child's number in a branch, and with its value's size in a leaf.
      if (is_branch) reached.add(page.readUIntLE(node, 6));
      else if (flags & IS_DATABASE) reached.add(uint64(page, value + DATABASE_ROOT));
      else if (flags & HAS_OWN_PAGES) {
        const end = uint64(page, value) * page_size + PAGE.header_size + page.readUInt32LE(node);
        if (end > pages * page_size) return false;
      }
    }
  }
  return true;
}

function uint64(bytes: Buffer, at: number): number {
  return Number(bytes.readBigUInt64LE(at));
}
