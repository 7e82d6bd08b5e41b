// Child processes and temporary folders that do not outlive the test run, even an interrupted one.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const leftovers = new Set<() => void>();

function sweep() {
  for (const remove of [...leftovers].reverse()) remove();
}

process.once('exit', sweep);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.once(signal, () => {
    sweep();
    process.kill(process.pid, signal);
  });
}

export class Child {
  readonly process;
  /** Resolves when it has ended and its output has been read. */
  readonly ended: Promise<void>;
  /** What it has written so far, to either stream. */
  output = '';

  constructor(
    readonly name,
    command,
    args,
    options = {},
  ) {
    const child = (this.process = spawn(command, args, options));
    const kill = () => void child.kill('SIGKILL');
    leftovers.add(kill);
    child.on('error', (error) => (this.output += error.message));
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => (this.output += text));
    }
    this.ended = new Promise((resolve) => child.once('close', () => resolve(void leftovers.delete(kill))));
  }

  /** Waits until `find` gives something, trying after each output. Rejects if the process ends first. */
  until(what, find): Promise<any> {
    const { stdout, stderr } = this.process;
    return new Promise((resolve, reject) => {
      function check() {
        const found = find();
        if (!found) return;
        for (const stream of [stdout, stderr]) stream.off('data', check);
        resolve(found);
      }
      for (const stream of [stdout, stderr]) stream.on('data', check);
      check();
      this.ended.then(() => reject(new Error(`${this.name} ended before ${what}:\n${this.output}`)));
    });
  }

  printed(text) {
    return this.until(`it printed "${text}"`, () => this.output.includes(text));
  }

  stop(signal = 'SIGTERM') {
    this.process.kill(signal);
    return this.ended;
  }
}

export function temporary_folder(name) {
  const path = mkdtempSync(join(tmpdir(), `amqp-reactor-${name}-`));
  function remove() {
    leftovers.delete(remove);
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  }
  leftovers.add(remove);
  return { path, remove };
}

/** A different free loopback port for each name. */
export async function free_ports(...names): Promise<Record<string, number>> {
  const servers = names.map(() => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = Object.fromEntries(servers.map((server, i) => [names[i], server.address().port]));
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

export function missing_peer(name, debian_package) {
  return new Error(`${name} is not installed. On Debian: apt-get install ${debian_package}`);
}
