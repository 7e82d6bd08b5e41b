import { expect } from 'chai';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { certificates } from '../support/certificates';
import { installed, printed, project, run } from './support';

/** Each is installed from npm, as the package of its name. */
const RUNTIMES = {
  node: { version: '26.10.0', args: [] },
  bun: { version: '1.5.0', args: ['--no-install'] },
  deno: { version: '2.9.6', args: ['run', '--allow-env', '--allow-read', '--allow-net=127.0.0.1'] },
};

describe('runtimes', () => {
  let commands;

  before(() => {
    const versions = Object.entries(RUNTIMES).map(([name, { version }]) => [name, version]);
    // Their install scripts put the binaries in place.
    const allowScripts = Object.fromEntries(versions.map(([name]) => [name, true]));
    commands = join(
      project({ dependencies: Object.fromEntries(versions), allowScripts }),
      'node_modules/.bin',
    );

    const { ca, server } = certificates();
    writeFileSync(join(installed(), 'certificates.json'), JSON.stringify({ ca, ...server }));
  });

  for (const [name, { version, args }] of Object.entries(RUNTIMES)) {
    describe(`${name} ${version}`, () => {
      const start = (...more) => run(installed(), join(commands, name), ...more);

      it('runs hello world', async () => {
        expect((await start('--version')).output).to.include(version);
        expect(await start(...args, 'hello_world.cjs')).to.eql(printed('Hello, world!'));
      });

      it('gives the same objects by require, import and deep import', async () => {
        expect(await start(...args, 'instances.mjs')).to.eql(printed('the same'));
      });

      it('authenticates, echoes and reconnects over each transport', async () => {
        expect(await start(...args, 'smoke.mjs')).to.eql(printed('amqp', 'amqps', 'ws', 'wss'));
      });
    });
  }
});
