/** A block is split when it has twice this many names, so that adding or deleting one moves few others. */
const BLOCK_SIZE = 256;

/** A set of names that can be read in order from any point. Nothing is sorted until somebody first reads it. */
export class SortedNames {
  /** The names in order. No block is empty. */
  private blocks: string[][] | undefined = undefined;

  constructor(private readonly all: () => string[]) {}

  on_added(name: string): void {
    const { blocks } = this;
    if (!blocks) return;
    if (blocks.length === 0) return void blocks.push([name]);
    const [block, at] = place_of(blocks, name);
    blocks[block].splice(at, 0, name);
    if (blocks[block].length >= 2 * BLOCK_SIZE) blocks.splice(block + 1, 0, blocks[block].splice(BLOCK_SIZE));
  }

  on_deleted(name: string): void {
    const { blocks } = this;
    if (!blocks) return;
    const [block, at] = place_of(blocks, name);
    blocks[block].splice(at, 1);
    if (blocks[block].length === 0) blocks.splice(block, 1);
  }

  /** The names that start with `prefix` and come after `after`. The set must not change while they are read. */
  *range(prefix: string, after = ''): Generator<string> {
    const blocks = (this.blocks ??= in_blocks(this.all().sort()));
    if (blocks.length === 0) return;
    for (
      let [block, at] = place_of(blocks, after > prefix ? after : prefix);
      block < blocks.length;
      block++, at = 0
    ) {
      for (const name of blocks[block].slice(at)) {
        if (!name.startsWith(prefix)) return;
        if (name !== after) yield name;
      }
    }
  }
}

function in_blocks(names: string[]): string[][] {
  const length = Math.ceil(names.length / BLOCK_SIZE);
  return Array.from({ length }, (_, n) => names.slice(n * BLOCK_SIZE, (n + 1) * BLOCK_SIZE));
}

/** The block and the index in it where a name is, or where it would go. */
function place_of(blocks: string[][], name: string): [number, number] {
  const block = count_while(blocks.length - 1, (n) => blocks[n].at(-1)! < name);
  return [block, count_while(blocks[block].length, (n) => blocks[block][n] < name)];
}

/** A binary search for the first index below `length` at which `holds` stops being true, or else `length`. */
function count_while(length: number, holds: (index: number) => boolean): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
