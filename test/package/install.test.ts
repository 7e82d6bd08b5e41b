import { expect } from 'chai';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../examples/program';
import { git_url, installed, printed, project, run, tarball, tool } from './support';

const SOURCES = {
  'npm pack': installed,
  'a git URL': () => project({ dependencies: { 'amqp-reactor': git_url() } }),
};

for (const [source, install] of Object.entries(SOURCES)) {
  describe(`installed from ${source}`, () => {
    let folder;
    const node = (...args) => run(folder, process.execPath, ...args);
    before(() => void (folder = install()));

    it('runs hello world by require', async () => {
      expect(await node('hello_world.cjs')).to.eql(printed('Hello, world!'));
    });

    it('runs hello world by import', async () => {
      copyFileSync(join(ROOT, 'examples/hello_world.mjs'), join(folder, 'hello_world.mjs'));
      const { code, output } = await node('hello_world.mjs');
      expect(output).to.include('received: Hello, world!');
      expect(code).to.equal(0);
    });

    it('gives the same objects by require, import and deep import', async () => {
      expect(await node('instances.mjs')).to.eql(printed('the same'));
    });

    it("has rhea's inner paths, also for a resolver that ignores `exports`", async () => {
      expect(await node('paths.cjs')).to.eql(printed('all found'));
    });
  });
}

describe('the package', () => {
  const evaluate = (code) => run(installed(), process.execPath, '--enable-source-maps', '--print', code);

  it('loads ws and debug only when they are needed', async () => {
    const { output } = await evaluate(`require('amqp-reactor'); Object.keys(require.cache).join('\\n')`);
    expect(output).to.include(join('node_modules', 'amqp-reactor'));
    expect(output).to.not.match(/node_modules.(ws|debug)\b/);
  });

  it('maps a stack trace to its sources', async () => {
    const { output } = await evaluate(`require('amqp-reactor').connect(undefined, {})`);
    expect(output).to.match(/amqp-reactor.lib.reactor.container\.ts:\d+/);
  });

  it('satisfies publint', async () => {
    const { code, output } = await run(ROOT, tool('publint'), 'run', '--strict', tarball());
    // The `browser` field is deliberate: bundlers heed it and Jest does not, which `exports` cannot express.
    expect(output.match(/^\d+\. \S+/gm), output).to.eql(['1. pkg.browser']);
    expect(code).to.equal(0);
  });

  it('satisfies attw', async () => {
    const { code, output } = await run(
      ROOT,
      tool('attw'),
      tarball(),
      '--include-entrypoints',
      'typings/connection',
      // These are scripts for pages, and not modules.
      '--exclude-entrypoints',
      ...['rhea', 'rhea.min', 'rhea-umd'].flatMap((name) => [`dist/${name}`, `dist/${name}.js`]),
    );
    expect(code, output).to.equal(0);
    expect(output).to.include('No problems found');
  });
});
