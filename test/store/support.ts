import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { started } from '../broker/support';
import { after_test } from '../support/cleanup';
import { test_container } from '../support/events';

export function temporary_folder() {
  const folder = mkdtempSync(join(tmpdir(), 'amqp-reactor-store-'));
  after_test(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A broker with a store and a client of it. `restart` closes both, and gives new ones on the same folder. */
export async function with_store(options = {}, data = temporary_folder()) {
  const setup = await started({ ...options, data });
  const client = setup.connect({ container_id: 'client' }).on('connection_error', () => {});
  const restart = async (new_options = options) => {
    await setup.broker.close();
    return with_store(new_options, data);
  };
  return { ...setup, client, data, restart };
}

export const durable = (body, fields = {}) => ({ body, durable: true, ...fields });

/** A broker in a process of its own. With `max_file_size`, the system refuses to let a file grow past that. */
export async function broker_process(options, { max_file_size = undefined } = {}) {
  const command = [process.execPath, '--expose-gc', join(__dirname, 'broker.mjs'), JSON.stringify(options)];
  // POSIX counts this limit in blocks of 512 bytes.
  if (max_file_size) command.unshift('sh', '-c', `ulimit -f ${max_file_size / 512}; exec "$@"`, 'sh');
  const child = spawn(command[0], command.slice(1), { stdio: ['pipe', 'pipe', 'pipe'] });
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  const closed = once(child, 'close');
  const kill = () => (child.kill('SIGKILL'), closed);
  after_test(kill);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const next_line = async () => {
    const { value } = await lines.next();
    if (value === undefined) throw new Error(`the broker has ended: ${errors}`);
    return value;
  };
  const url = await next_line();
  const connect = (more = {}) => test_container().connect(url, { reconnect: false, ...more });
  return { child, url, connect, kill, next_line };
}
