// Runs a program as its user would: in a process of its own, on the built package.

import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { after_test } from '../support/cleanup';
import { next } from '../support/events';

export const ROOT = join(__dirname, '..', '..');

/** Starts `node` with these arguments, in the root of the project. */
export function node(...args) {
  const child = spawn(process.execPath, args, { cwd: ROOT, env: { ...process.env, DEBUG: '' } });
  let stdout = '';
  let stderr = '';
  child.stdout.on('data', (chunk) => (stdout += chunk));
  child.stderr.on('data', (chunk) => (stderr += chunk));

  const ended = next(child, 'close').then((code) => ({
    code,
    lines: stdout.split('\n').slice(0, -1),
    stderr,
  }));
  after_test(() => child.kill('SIGKILL') && ended);

  return {
    /** Resolves to the exit code and the output. */
    ended,

    /** Resolves to the match, once the output has one. */
    async printed(pattern: RegExp) {
      while (!pattern.test(stdout)) {
        const early = await Promise.race([next(child.stdout, 'data').then(() => undefined), ended]);
        if (early) throw new Error(`it ended without printing ${pattern}: ${JSON.stringify(early)}`);
      }
      return pattern.exec(stdout);
    },

    /** Asks it to stop, as a service manager does. */
    terminate() {
      child.kill('SIGTERM');
      return ended;
    },

    /** Presses Ctrl-C. */
    interrupt() {
      child.kill('SIGINT');
      return ended;
    },
  };
}

/** What `ended` gives for a program that printed these lines, and nothing went wrong. */
export function success(...lines) {
  return { code: 0, lines, stderr: '' };
}
