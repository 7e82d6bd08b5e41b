import { expect } from 'chai';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { private_names } from '../../browser/private_names';
import { ROOT } from '../examples/program';
import { after_test } from '../support/cleanup';
import { SCRIPT } from './support';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const gzipped_size = (path) => gzipSync(read(path), { level: 9 }).length;

describe('the browser build', () => {
  it("is smaller than rhea's", () => {
    expect(gzipped_size(SCRIPT)).to.be.below(gzipped_size('node_modules/rhea/dist/rhea.min.js'));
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

  it('shortens only names that are private everywhere', () => {
    const folder = mkdtempSync(join(tmpdir(), 'amqp-reactor-names-'));
    after_test(() => rmSync(folder, { recursive: true }));
    writeFileSync(
      join(folder, 'a.ts'),
      `class A {
        private field; private method() { return this.field; } constructor(private parameter) {}
        private in_class; private in_type; private in_object; private accessed; private quoted;
      }`,
    );
    writeFileSync(
      join(folder, 'b.ts'),
      `class B { in_class; } interface C { in_type } f({ in_object: 1 }, other.accessed, 'quoted');`,
    );
    expect(private_names(folder)).to.eql(['field', 'method', 'parameter']);
  });
});
