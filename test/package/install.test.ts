import { expect } from 'chai';
import { copyFileSync, cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../examples/program';
import { exec, installed, new_folder, printed, project, run, tarball, tool } from './support';

/** A repository with the checkout's files as they are now, committed or not. */
function git_url() {
  const folder = new_folder();
  const files = exec(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files.filter((file) => file && existsSync(join(ROOT, file)))) {
    cpSync(join(ROOT, file), join(folder, file));
  }
  exec(folder, 'git', 'init');
  exec(folder, 'git', 'add', '.');
  exec(
    folder,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '--no-gpg-sign',
    '-m',
    'Test',
  );
  return `git+${pathToFileURL(folder)}`;
}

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
  });
}

describe('the package', () => {
  const evaluate = (code) => run(installed(), process.execPath, '--enable-source-maps', '--print', code);

  it('loads ws, jsonc-parser and debug only when they are needed', async () => {
    const { output } = await evaluate(`require('amqp-reactor'); Object.keys(require.cache).join('\\n')`);
    expect(output).to.include(join('node_modules', 'amqp-reactor'));
    expect(output).to.not.match(/node_modules.(ws|jsonc-parser|debug)\b/);
  });

  it('maps a stack trace to its sources', async () => {
    const { output } = await evaluate(`require('amqp-reactor').connect(undefined, {})`);
    expect(output).to.match(/amqp-reactor.lib.reactor.container\.ts:\d+/);
  });

  it('satisfies publint', async () => {
    const { code, output } = await run(ROOT, tool('publint'), 'run', '--strict', tarball());
    expect(output).to.include('All good!');
    expect(code).to.equal(0);
  });

  it('satisfies attw', async () => {
    const { code, output } = await run(
      ROOT,
      tool('attw'),
      tarball(),
      '--include-entrypoints',
      'typings/connection',
    );
    expect(code, output).to.equal(0);
    expect(output).to.include('No problems found');
  });
});
