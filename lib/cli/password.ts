// Reads a user's new password from standard input, which keeps it out of the process list and the shell's history.

import { createInterface } from 'node:readline';
import { addAbortSignal } from 'node:stream';
import { Interrupted } from './errors';
import { read_lines } from './lines';
import { waiting_for } from './output';

export async function read_password(signal: AbortSignal): Promise<string> {
  const password = await (process.stdin.isTTY
    ? typed_twice(signal)
    : waiting_for('the new password on standard input', first_line(signal)));
  if (!password) throw new Error('the new password is empty; type it, or pipe it to standard input');
  return password;
}

async function first_line(signal: AbortSignal): Promise<string | undefined> {
  for await (const lines of read_lines(addAbortSignal(signal, process.stdin))) {
    if (lines.length > 0) return lines[0];
  }
  return undefined;
}

async function typed_twice(signal: AbortSignal): Promise<string> {
  // With no output, nothing that is typed is shown. Ctrl-C and Ctrl-D end the lines.
  const terminal = createInterface({ input: process.stdin, terminal: true, historySize: 0, signal });
  const lines = terminal[Symbol.asyncIterator]();
  async function ask(prompt: string): Promise<string> {
    process.stderr.write(prompt);
    const { done, value } = await lines.next();
    process.stderr.write('\n');
    if (done) throw new Interrupted('interrupted');
    return value;
  }
  try {
    const password = await ask('New password: ');
    if (password && password !== (await ask('The same again: '))) throw new Error('the passwords differ');
    return password;
  } finally {
    terminal.close();
  }
}
