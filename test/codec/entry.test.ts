import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

/** Runs a module against the built package, and returns the JSON that it prints. */
function run(source) {
  const options = { cwd: join(__dirname, '../..'), encoding: 'utf8' };
  return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '--eval', source], options));
}

describe('amqp-reactor/codec, as built', () => {
  it('works alone, and loads no other package', () => {
    const { value, loaded } = run(`
      import { createRequire } from 'node:module';
      import { decode, encode, types } from 'amqp-reactor/codec';
      const loaded = Object.keys(createRequire(import.meta.url).cache);
      console.log(JSON.stringify({ value: decode(encode([types.wrap_short(1)])), loaded }));`);
    expect(value).to.eql([1]);
    expect(loaded.filter((path) => /node_modules[\\/](debug|ws)|dist[\\/]index/.test(path))).to.eql([]);
    expect(loaded.filter((path) => path.endsWith('codec.js'))).to.not.be.empty;
  });

  it('shares its types with the main entry point', () => {
    const encoded = run(`
      import { types } from 'amqp-reactor';
      import { encode } from 'amqp-reactor/codec';
      console.log(JSON.stringify(encode(types.wrap_short(1)).toString('hex')));`);
    expect(encoded).to.equal('610001');
  });
});
