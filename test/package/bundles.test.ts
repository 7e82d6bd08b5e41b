import { expect } from 'chai';
import { build } from 'esbuild';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../examples/program';
import { ALL_SCENARIOS, exec, new_folder, run, with_tools } from './support';

/** The option that the manual gives for esbuild's ES modules. */
const BANNER = /--banner:js="(.*)"/.exec(readFileSync(join(ROOT, 'docs/reference/tools.md'), 'utf8'))[1];

async function esbuild(program, outfile, options) {
  const { warnings } = await build({
    entryPoints: [program],
    outfile,
    bundle: true,
    platform: 'node',
    ...options,
  });
  expect(warnings).to.eql([]);
}

const ncc = (program, folder) =>
  exec(with_tools(), 'node_modules/.bin/ncc', 'build', program, '--no-cache', '--out', folder);

/** Each leaves its bundle in a folder that has no node_modules to fall back on. */
const BUNDLERS = {
  'esbuild, as CommonJS': (folder) =>
    esbuild(join(with_tools(), 'bundled.cjs'), join(folder, 'index.cjs'), { minify: true }),
  'esbuild, as an ES module': (folder) =>
    esbuild(join(with_tools(), 'bundled.mjs'), join(folder, 'index.mjs'), {
      format: 'esm',
      banner: { js: BANNER },
    }),
  'ncc, as CommonJS': (folder) => ncc('bundled.cjs', folder),
  'ncc, as an ES module': (folder) => ncc('bundled.mjs', folder),
};

describe('a single-file bundle for Node.js', () => {
  for (const [name, bundle] of Object.entries(BUNDLERS)) {
    it(`connects, reads connect.json and logs when made by ${name}`, async () => {
      const folder = new_folder();
      await bundle(folder);
      const files = readdirSync(folder);
      expect(files).to.have.lengthOf(1, String(files));
      expect(await run(folder, process.execPath, files[0])).to.eql(ALL_SCENARIOS);

      const { output } = await run(folder, 'env', 'DEBUG=amqp-reactor:events', process.execPath, files[0]);
      expect(output).to.match(/amqp-reactor:events .*connection_open/);
    });
  }
});
