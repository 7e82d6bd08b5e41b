import { expect } from 'chai';
import * as esbuild from 'esbuild';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import webpack from 'webpack';
import { ROOT } from '../examples/program';
import { after_test } from '../support/cleanup';
import { serve_site, use_chromium } from './support';

const PROGRAM = {
  'index.html': '<script type="module" src="/src/index.js"></script>',
  'src/required.cjs': "module.exports = require('amqp-reactor');",
  'src/index.js': `
    import container, { connect, types } from 'amqp-reactor';
    import { Typed } from 'amqp-reactor/codec';
    import filter from 'amqp-reactor/lib/filter.js';
    import universal from 'amqp-reactor/dist/rhea-umd';
    import required from './required.cjs';

    const connection = connect('ws://' + location.host + '/amqp');
    connection.open_receiver('echo');
    connection.open_sender('echo').send({ body: 'bundled' });
    self.result = new Promise((resolve) => required.on('message', ({ message }) => resolve({
      body: message.body,
      one_container: required === container && required.connect === connect && universal === container,
      one_codec: types.wrap_int(1) instanceof Typed && filter === container.filter,
    })));`,
};

/** The program in a folder of its own, with the package and none of its dependencies. */
function create_project() {
  const folder = mkdtempSync(join(tmpdir(), 'amqp-reactor-bundle-'));
  after_test(() => rmSync(folder, { recursive: true }));
  for (const name of ['package.json', 'codec.js', 'dist']) {
    cpSync(join(ROOT, name), join(folder, 'node_modules/amqp-reactor', name), { recursive: true });
  }
  mkdirSync(join(folder, 'src'));
  for (const [name, text] of Object.entries(PROGRAM)) writeFileSync(join(folder, name), text);
  return folder;
}

function add_page(folder) {
  writeFileSync(join(folder, 'dist/index.html'), '<script src="main.js"></script>');
}

async function esbuild_site(folder, options = {}) {
  const outfile = join(folder, 'dist/main.js');
  const { warnings } = await esbuild.build({
    entryPoints: [join(folder, 'src')],
    bundle: true,
    outfile,
    ...options,
  });
  expect(warnings).to.eql([]);
  add_page(folder);
}

/** Each is told where the program is and no more, and leaves a site in its dist/. */
const BUNDLERS = {
  async Vite(root) {
    await (await import('vite')).build({ root, logLevel: 'error' });
  },

  async webpack(context) {
    const stats = await promisify(webpack)({
      context,
      mode: 'production',
      output: { path: join(context, 'dist') },
    });
    expect(stats.toString('errors-warnings')).to.not.match(/ERROR|WARNING/);
    add_page(context);
  },

  esbuild: (folder) => esbuild_site(folder),

  // Naming any conditions drops `module`, which leaves only the `browser` field to lead to the browser build.
  'esbuild with conditions of its own': (folder) => esbuild_site(folder, { conditions: ['production'] }),
};

describe('a program that imports and requires the package', () => {
  const open_page = use_chromium();

  for (const [name, bundle] of Object.entries(BUNDLERS)) {
    it(`runs when bundled by ${name}`, async () => {
      const folder = create_project();
      await bundle(folder);
      const { origin } = await serve_site({ root: join(folder, 'dist') });
      const page = await open_page(`${origin}/index.html`);
      expect(await page.evaluate('result')).to.eql({ body: 'bundled', one_container: true, one_codec: true });
    });
  }
});

describe("a page that loads one of rhea's scripts", () => {
  const open_page = use_chromium();
  const CONTAINERS = {
    'rhea.js': "require('rhea')",
    'rhea.min.js': "require('rhea')",
    'rhea-umd.js': 'rheaUmd',
  };

  for (const [script, container] of Object.entries(CONTAINERS)) {
    it(`connects with ${script}`, async () => {
      const folder = create_project();
      writeFileSync(
        join(folder, 'index.html'),
        `<script src="node_modules/amqp-reactor/dist/${script}"></script>`,
      );
      const { origin } = await serve_site({ root: folder });
      const page = await open_page(`${origin}/index.html`);
      const opens = `${container}.connect('ws://' + location.host + '/amqp').opened().then(() => 'open')`;
      expect(await page.evaluate(opens)).to.equal('open');
    });
  }
});
