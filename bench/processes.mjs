import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const running = [];
const path_of = (name) => fileURLToPath(new URL(`peers/${name}`, import.meta.url));

/** Starts a process. The result resolves to its next line, each time that it is called. */
function start(command, args) {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  running.push({ child, closed });
  return async () => {
    const { value } = await lines.next();
    if (value === undefined) throw new Error(`${args.join(' ').slice(0, 200)} gave no result`);
    return JSON.parse(value);
  };
}

export function node(name, settings) {
  return start(process.execPath, ['--expose-gc', path_of(`${name}.mjs`), JSON.stringify(settings)]);
}

let proton_binary;

export function proton(...args) {
  return start((proton_binary ??= compile_proton()), args.map(String));
}

function compile_proton() {
  const folder = mkdtempSync(join(tmpdir(), 'amqp-reactor-bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  try {
    execFileSync('cc', ['-O2', path_of('proton.c'), '-o', join(folder, 'proton'), '-lqpid-proton']);
  } catch (cause) {
    throw new Error('this needs a C compiler and Qpid Proton (Debian: gcc, libqpid-proton11-dev)', { cause });
  }
  return join(folder, 'proton');
}

/** Ends a run. A process that failed, as one does on a wrong message, fails the benchmark. */
export async function stop_all() {
  const stopping = running.splice(0);
  for (const { child } of stopping) child.stdin.on('error', () => {}).end();
  for (const { child, closed } of stopping) {
    const [code] = await closed;
    if (code !== 0) throw new Error(`${child.spawnargs.join(' ').slice(0, 200)} failed`);
  }
}
