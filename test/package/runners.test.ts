import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ALL_SCENARIOS, run, with_package, with_tools } from './support';

/** Runs a test runner that writes Jest's kind of report, and returns how many of its tests passed. */
async function passed(folder, runner, ...args) {
  const command = join(folder, 'node_modules/.bin', runner);
  const { code, output } = await run(folder, command, ...args, '--outputFile=report.json');
  expect(code, output).to.equal(0);
  return JSON.parse(readFileSync(join(folder, 'report.json'), 'utf8')).numPassedTests;
}

for (const version of ['27.5.1', '28.1.3', '29.7.0', '30.5.2']) {
  describe(`under Jest ${version}`, () => {
    let folder;
    before(() => void (folder = with_package({ jest: version, 'jest-environment-jsdom': version })));

    for (const environment of ['node', 'jsdom']) {
      it(`connects in the ${environment} environment, with real and fake timers`, async () => {
        const args = ['jest.spec.js', `--env=${environment}`, '--json', '--testTimeout=20000'];
        expect(await passed(folder, 'jest', ...args)).to.equal(21);
      });
    }
  });
}

describe('under Vitest', () => {
  for (const environment of ['node', 'jsdom']) {
    it(`connects in the ${environment} environment, with real and fake timers`, async () => {
      const args = ['run', 'vitest.spec.mjs', `--environment=${environment}`, '--testTimeout=20000'];
      expect(await passed(with_tools(), 'vitest', ...args, '--reporter=default', '--reporter=json')).to.equal(
        8,
      );
    });
  }
});

for (const replacement of ['sinon', 'node:test', 'zone.js', 'Bluebird']) {
  describe(`with the globals of ${replacement}`, () => {
    for (const when of ['before', 'after']) {
      it(`connects if they are installed ${when} it loads`, async () => {
        const args = ['--no-warnings', 'replaced_globals.cjs', replacement, when];
        expect(await run(with_tools(), process.execPath, ...args)).to.eql(ALL_SCENARIOS);
      });
    }
  });
}
