import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { SMALL_ULONG } from '../lib/codec/typecodes';

const DIST = join(__dirname, '../dist');
const SHARED = join(DIST, 'shared');

const shared_files = () => readdirSync(SHARED).filter((name) => name.endsWith('.js'));
const text_of = (name: string) => readFileSync(join(SHARED, name), 'utf8');
const sources_of = (name: string) => JSON.parse(text_of(`${name}.map`)).sources;

/** The folders of lib/ that have code in a shared file. */
function folders_in(name: string) {
  return [...new Set(sources_of(name).flatMap((path) => /^\.\.\/\.\.\/lib\/(\w+)\//.exec(path)?.[1] ?? []))];
}

function shared_files_loaded_by(entry: string) {
  const program = 'require(process.argv[1]); console.log(JSON.stringify(Object.keys(require.cache)))';
  const output = execFileSync(process.execPath, ['-e', program, join(DIST, entry)], { encoding: 'utf8' });
  return JSON.parse(output)
    .filter((path) => dirname(path) === SHARED)
    .map((path) => basename(path));
}

describe('the built files', () => {
  it('are named for what they hold', () => {
    const codec_files = ['bytes_and_errors.js', 'codec.js'];
    expect(shared_files()).to.have.members([...codec_files, 'broker.js', 'reactor.js']);
    for (const name of codec_files) expect(folders_in(name), name).to.eql(['codec']);
    expect(folders_in('broker.js')).to.eql(['broker']);
    expect(folders_in('reactor.js')).to.include.members(['engine', 'network', 'reactor']);
  });

  for (const [entry, files] of Object.entries({
    'index.js': ['bytes_and_errors.js', 'codec.js', 'reactor.js'],
    'codec.js': ['bytes_and_errors.js', 'codec.js'],
    'lib/util.js': ['bytes_and_errors.js'],
  })) {
    it(`give ${entry} only the code that it needs`, () => {
      expect(shared_files_loaded_by(entry)).to.have.members(files);
    });
  }

  it('hold the values of named constants in place of the names', () => {
    const constants = /\/(descriptors|link_modes|typecodes|quantities)\.ts$/;
    expect(
      shared_files()
        .flatMap(sources_of)
        .filter((path) => constants.test(path)),
    ).to.eql([]);
    expect(text_of('codec.js')).to.include(`case ${SMALL_ULONG}:`);
  });
});
