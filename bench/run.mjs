import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism, cpus } from 'node:os';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const ROUNDS = 5;
const workload = { message: 'small', credit: 1000 };

function start(...args) {
  const peer = fileURLToPath(new URL('peer.mjs', import.meta.url));
  const child = spawn(process.execPath, [peer, ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'close');
  const line = Promise.race([
    once(createInterface(child.stdout), 'line').then(([text]) => text),
    exited.then(() => Promise.reject(new Error(`${args.slice(0, 2).join(' ')} failed`))),
  ]);
  return { line, exited };
}

async function run(library) {
  const receiver = start(library, 'receive', JSON.stringify(workload));
  const sender = start(library, 'send', JSON.stringify(workload), await receiver.line);
  const rate = Number(await sender.line);
  await Promise.all([sender.exited, receiver.exited]);
  return rate;
}

const rates = { 'amqp-reactor': [], rhea: [] };
for (let round = 0; round < ROUNDS; round++) {
  for (const library of Object.keys(rates)) rates[library].push(await run(library));
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const text = (rate) => Math.round(rate).toLocaleString('en');
console.log(`Node.js ${process.version}, ${availableParallelism()} cores, ${cpus()[0].model}`);
console.log(`100-byte messages a second, each accepted, credit 1000; median (range) of ${ROUNDS} rounds`);
for (const [library, values] of Object.entries(rates)) {
  console.log(
    `${library.padEnd(13)} ${text(median(values))} (${text(Math.min(...values))}–${text(Math.max(...values))})`,
  );
}
console.log(`ratio         ${(median(rates['amqp-reactor']) / median(rates.rhea)).toFixed(1)}×`);
