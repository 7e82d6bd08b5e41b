// Follows the migration page, with the snippets read from the page itself.

import { expect } from 'chai';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ROOT } from '../examples/program';
import { exec, git_url, new_folder, printed, run, tarball, version_of, with_tools } from './support';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const section = () => /^## The override$(.*?)^## /ms.exec(read('docs/reference/migration.md'))[1];
const snippet = () => JSON.parse(/```json(.*?)```/s.exec(section())[1]);

/** The snippet, with the table's entry for another package manager in place of `overrides`. */
function snippet_for(manager) {
  const { overrides, ...rest } = snippet();
  return { ...rest, ...JSON.parse(`{${RegExp(`^\\| ${manager}.*?\`(.*)\``, 'm').exec(section())[1]}}`) };
}

function folder_with_tarball() {
  const folder = new_folder();
  copyFileSync(tarball(), join(folder, basename(tarball())));
  return folder;
}

function write_manifest(folder, manifest) {
  const dependencies = { 'rhea-promise': version_of('rhea-promise'), ...manifest.dependencies };
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, ...manifest, dependencies }));
}

async function expect_overridden(folder) {
  const program = `const theirs = require('node:module').createRequire(require.resolve('rhea-promise'));
    console.log(theirs('rhea/package.json').name, theirs('rhea') === require('rhea'));
    console.log(theirs('rhea/lib/types') === require('rhea-promise').types);`;
  expect(await run(folder, process.execPath, '--eval', program)).to.eql(printed('amqp-reactor true', 'true'));
}

const npm = (folder, ...args) => exec(folder, 'npm', ...args, '--prefer-offline', '--no-audit', '--no-fund');

describe("the migration page's override", () => {
  it('works with npm in a project that already has rhea, and again from the lock file', async () => {
    const folder = folder_with_tarball();
    write_manifest(folder, {});
    npm(folder, 'install');
    write_manifest(folder, snippet());
    npm(folder, 'install');
    await expect_overridden(folder);
    npm(folder, 'ci');
    await expect_overridden(folder);
  });

  it('works with npm from a git URL', async () => {
    const folder = new_folder();
    write_manifest(folder, { ...snippet(), dependencies: { rhea: git_url() } });
    npm(folder, 'install');
    await expect_overridden(folder);
  });

  for (const [manager, store] of Object.entries({ pnpm: '--store-dir', Yarn: '--cache-folder' })) {
    it(`works with ${manager}`, async () => {
      const folder = folder_with_tarball();
      write_manifest(folder, snippet_for(manager));
      const command = join(with_tools(), 'node_modules/.bin', manager.toLowerCase());
      const registry = exec(folder, 'npm', 'config', 'get', 'registry').trim();
      exec(folder, command, 'install', store, new_folder(), '--registry', registry);
      await expect_overridden(folder);
    });
  }
});

describe("the README's install line", () => {
  it('names the file that `npm pack` makes', () => {
    expect(/`npm install path\/to\/(.*?)`/.exec(read('README.md'))[1]).to.equal(basename(tarball()));
  });
});
