import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { ROOT } from '../examples/program';
import { SCRIPT } from './support';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const gzipped_size = (path) => gzipSync(read(path), { level: 9 }).length;

describe('the browser build', () => {
  it('is within its budget of 56 kB gzipped', () => {
    expect(gzipped_size(SCRIPT)).to.be.at.most(56_000);
  });

  it("names none of Node's globals", () => {
    const mentions = read(SCRIPT).match(
      /\b(process|Buffer(?! or Uint8Array)|require|global|setImmediate)\b/g,
    );
    expect(mentions).to.equal(null);
  });

  it('maps back to its TypeScript', () => {
    const lines = read(SCRIPT).split('a uuid is 16 bytes')[0].split('\n');
    const map = new SourceMap(JSON.parse(read(`${SCRIPT}.map`)));
    expect(map.findEntry(lines.length - 1, lines.at(-1).length).originalSource).to.match(
      /lib\/codec\/uuid\.ts$/,
    );
  });
});
