import { expect } from 'chai';
import { cpSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { LmdbStore } from '../../lib/broker/store/lmdb_store';
import { temporary_folder } from './support';

const PAGE_SIZE = 8192;
const body = (id, size) => ({
  table: 'bodies' as const,
  id,
  value: size ? Buffer.alloc(size, id) : undefined,
});

function read_all(store) {
  const values = [];
  store.scan('bodies', (_, value) => values.push(Buffer.from(value)));
  return Buffer.concat(values);
}

/** The number of the last page that LMDB has taken, by the later of its two descriptions of the file. */
function last_page(folder) {
  const file = readFileSync(join(folder, 'data.mdb'));
  return Math.max(file.readUInt32LE(144), file.readUInt32LE(PAGE_SIZE + 144));
}

describe('a data.mdb that is shorter than its pages', () => {
  it('is refused wherever it is cut, unless nothing is lost', async () => {
    const data = temporary_folder();
    const store = new LmdbStore(data);
    await store.write(Array.from({ length: 50 }, (_, i) => body(i + 1, 1000)));
    // With free pages for the trees, the large body is the last thing in the file.
    await store.write([body(60, 80_000)]);
    await store.write([body(60, 0)]);
    for (let i = 0; i < 3; i++) await store.reclaim();
    await store.write([body(51, 200_000)]);
    const whole = read_all(store);
    await store.close();

    let refused = 0;
    for (let size = statSync(join(data, 'data.mdb')).size - 1; size > 0; size -= PAGE_SIZE) {
      const copy = temporary_folder();
      cpSync(data, copy, { recursive: true });
      truncateSync(join(copy, 'data.mdb'), size);
      let cut;
      try {
        cut = new LmdbStore(copy);
      } catch (error) {
        expect(error.message).to.include('has a data.mdb that is cut short');
        refused++;
        continue;
      }
      expect(read_all(cut).equals(whole)).to.equal(true);
      await cut.close();
    }
    expect(refused).to.be.above(20);
  });

  it('opens if the missing pages were freed before they were written', async () => {
    const data = temporary_folder();
    const store = new LmdbStore(data);
    await store.write(Array.from({ length: 50 }, (_, i) => body(i + 1, i % 10 ? 1000 : 20_000)));
    for (let i = 0; i < 3; i++) await store.reclaim();
    await store.write([body(51, 1_000_000), body(51, 0)]);
    const whole = read_all(store);
    await store.close();
    expect(statSync(join(data, 'data.mdb')).size / PAGE_SIZE).to.be.at.most(last_page(data));

    const again = new LmdbStore(data);
    expect(read_all(again).equals(whole)).to.equal(true);
    await again.close();
  });
});
