import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { after_test } from '../support/cleanup';

/** The built command, as a user runs it. */
export const COMMAND = join(__dirname, '../../dist/cli.js');
export const FREE_PORT = 'amqp://127.0.0.1:0';

/** `result` is the exit code and all the output. */
export function start(args, { env = {}, command = COMMAND, stdout = 'pipe' } = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['pipe', stdout, 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const name in output) child[name]?.setEncoding('utf8').on('data', (text) => (output[name] += text));
  // The command may end without reading all its input.
  child.stdin.on('error', () => {});
  const result = once(child, 'close').then(([code]) => ({ code, ...output }));
  after_test(() => child.kill('SIGKILL'));
  const interrupt = (signal = 'SIGINT') => (child.kill(signal), result);
  return { child, result, interrupt };
}

export function run(args, { input = '', ...options } = {}) {
  const { child, result } = start(args, options);
  child.stdin.end(input);
  return result;
}

export async function first_lines({ stdout }, count) {
  const lines = [];
  for await (const line of createInterface(stdout)) if (lines.push(line) === count) break;
  stdout.resume();
  return lines;
}

/** Resolves once a command has written this on standard error. */
export function says({ child, result }, pattern) {
  let text = '';
  return new Promise<void>((resolve, reject) => {
    child.stderr.on('data', (chunk) => pattern.test((text += chunk)) && resolve());
    result.then(() => reject(new Error(`the command ended, having said: ${text}`)));
  });
}

export function success(stdout = '') {
  return { code: 0, stdout, stderr: '' };
}

export function expect_error({ code, stderr }, expected_code, pattern) {
  expect(stderr)
    .to.match(/^amqp-reactor: .+\n$/)
    .and.match(pattern)
    .and.not.include('secret');
  expect(code).to.equal(expected_code);
}

export function config_file(content) {
  const folder = mkdtempSync(join(tmpdir(), 'amqp-reactor-cli-'));
  after_test(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'broker.json');
  writeFileSync(
    file,
    typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content, null, 2),
  );
  return file;
}

/** The text of the configuration file that the manual shows. */
export function sample_config() {
  return /```jsonc\n(.*?)```/s.exec(readFileSync(join(__dirname, '../../docs/reference/cli.md'), 'utf8'))[1];
}

export function numbered(count) {
  return Array.from({ length: count }, (_, index) => `${index}\n`).join('');
}
