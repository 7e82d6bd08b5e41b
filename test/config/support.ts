import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { after_test } from '../support/cleanup';

/** A temporary folder with these files. What is not text or bytes is saved as JSON. */
export function folder_with(files) {
  const folder = mkdtempSync(join(tmpdir(), 'amqp-reactor-config-'));
  after_test(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    const is_raw = typeof content === 'string' || Buffer.isBuffer(content);
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), is_raw ? content : JSON.stringify(content));
  }
  return folder;
}

export const file_with = (content) => join(folder_with({ 'connect.json': content }), 'connect.json');

/** Sets an environment variable until the test ends. */
export function set_env(name, value) {
  const before = process.env[name];
  after_test(() => (before === undefined ? delete process.env[name] : (process.env[name] = before)));
  process.env[name] = value;
}
