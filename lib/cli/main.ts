#!/usr/bin/env node
// The `amqp-reactor` command.

import { address } from './address';
import { parse_command } from './arguments';
import { Interrupted, UsageError } from './errors';
import { manage } from './manage';
import { report, write } from './output';
import { receive } from './receive';
import { request } from './request';
import { send } from './send';
import { serve } from './serve';
import { user } from './user';

function run(args: string[], signal: AbortSignal): Promise<unknown> {
  const command = parse_command(args);
  switch (command.name) {
    case 'print':
      return write(`${command.text}\n`);
    case 'serve':
      return serve(command, signal);
    case 'send':
      return send(command, signal);
    case 'request':
      return request(command, signal);
    case 'receive':
      return receive(command, signal);
    case 'address':
      return manage(address, command, signal);
    case 'user':
      return manage(user, command, signal);
  }
}

async function main(): Promise<number> {
  const interrupt = new AbortController();
  // With no listener left, a second signal ends the process at once.
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interrupt.abort());
  // A failed write is reported to its callback, so the stream's error event must not end the process.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  try {
    await run(process.argv.slice(2), interrupt.signal);
    return 0;
  } catch (error) {
    await report(error);
    return error instanceof UsageError ? 2 : error instanceof Interrupted ? 130 : 1;
  }
}

// An open standard input, or an output that nobody reads, must not keep the process alive.
main().then((code) => process.exit(code));
