import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { mock } from 'node:test';
import { after_test } from '../support/cleanup';
import { EVENTS } from '../support/events';

/** The events of a connection itself. */
export const LIFECYCLE = EVENTS.slice(0, EVENTS.indexOf('session_open'));

/** Until the test ends, timers of this kind fire only through `mock.timers.tick`. */
export function stop_clock(kind) {
  mock.timers.enable({ apis: [kind] });
  after_test(() => mock.timers.reset());
}

/** Runs a program in which `container` is the library, and resolves once it has exited by itself. */
export async function run(program, env = {}) {
  const child = spawn(
    process.execPath,
    ['--require', 'tsx/cjs', '--eval', `const container = require('./lib').default; ${program}`],
    { cwd: join(__dirname, '../..'), env: { ...process.env, DEBUG: '', ...env } },
  );
  after_test(() => child.kill());
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'exit'),
  ]);
  return { stdout, stderr, code };
}
