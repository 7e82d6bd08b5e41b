import { parseArgs, type ParseArgsConfig } from 'node:util';
import { MAX_TIMER_DELAY } from '../quantities';
import type { ClientArguments, Destination } from './client';
import { UsageError } from './errors';
import { HELP, OVERVIEW } from './help';
import { options_of, parse_management, type ManageArguments } from './manage_arguments';
import { MESSAGE_OPTIONS, parse_message, parse_seconds } from './message_options';
import type { ReceiveArguments } from './receive';
import type { RequestArguments } from './request';
import type { SendArguments } from './send';
import type { ServeArguments } from './serve';

export type Command =
  | { name: 'print'; text: string }
  | ({ name: 'serve' } & ServeArguments)
  | ({ name: 'send' } & SendArguments)
  | ({ name: 'request' } & RequestArguments)
  | ({ name: 'receive' } & ReceiveArguments)
  | ({ name: 'address' } & ManageArguments<'address'>)
  | ({ name: 'user' } & ManageArguments<'user'>);

type Name = keyof typeof HELP;
type Values = Record<string, any>;

const TEXT = { type: 'string' } as const;
const FLAG = { type: 'boolean' } as const;
const TLS = { ca: TEXT, cert: TEXT, key: TEXT };
const CLIENT = { queue: TEXT, topic: TEXT, vhost: TEXT, ...TLS };

const REQUEST_TIMEOUT = '30';

const SYNTAX: Record<Name, { options: ParseArgsConfig['options']; max_operands: number }> = {
  serve: { options: { config: TEXT, data: TEXT, console: FLAG }, max_operands: 1 },
  send: { options: { ...CLIENT, ...MESSAGE_OPTIONS }, max_operands: 3 },
  request: { options: { ...CLIENT, ...MESSAGE_OPTIONS, timeout: TEXT }, max_operands: 3 },
  receive: { options: { ...CLIENT, count: TEXT, json: FLAG, 'until-empty': FLAG }, max_operands: 2 },
  address: { options: { ...TLS, ...options_of('address') }, max_operands: 3 },
  user: { options: { ...TLS, ...options_of('user') }, max_operands: 3 },
};

/** No error quotes an operand, which may be a URL with a password. */
export function parse_command([first, ...args]: string[]): Command {
  if (['--help', '-h', 'help'].includes(first)) {
    return { name: 'print', text: is_name(args[0]) ? HELP[args[0]] : OVERVIEW };
  }
  if (first === '--version') return { name: 'print', text: require('amqp-reactor/package.json').version };
  if (!is_name(first))
    throw new UsageError('the command must be address, user, request, serve, send or receive');

  const name = first;
  const { values, positionals } = parse_options(name, args);
  if (values.help) return { name: 'print', text: HELP[name] };
  // Each of these options takes the place of the address.
  const named = ['queue', 'topic'].filter((key) => key in values);
  if (named.length > 1) throw new UsageError('give --queue or --topic, not both', name);
  if (positionals.length + named.length > SYNTAX[name].max_operands) {
    throw new UsageError('too many arguments (quote one that has spaces)', name);
  }

  if (name === 'user') return { name, ...parse_management(name, values, positionals) };
  if (name === 'address') {
    return { name, ...parse_management(name, values, positionals), count: parse_count(name, values.count) };
  }

  const [url, ...operands] = positionals;
  if (values.data === '') throw new UsageError('--data needs the path of a folder', name);
  if (name === 'serve')
    return { name, url, config: values.config, data: values.data, console: values.console };
  const { queue, topic, vhost, ca, cert, key } = values;
  const address = queue ?? topic ?? operands.shift();
  if (!url || !address) throw new UsageError(`${name} needs a URL and an address, --queue or --topic`, name);
  if (vhost === '') throw new UsageError('--vhost needs a name', name);
  const destination: Destination = queue ? { queue } : topic ? { topic } : address;
  const client: ClientArguments = { url, destination, vhost, ca, cert, key };
  if (name === 'send') return { name, ...client, ...parse_message(name, values, operands[0]) };
  if (name === 'request') {
    if ('correlation-id' in values) throw new UsageError('request chooses its own correlation id', name);
    const timeout = parse_seconds(name, '--timeout', values.timeout ?? REQUEST_TIMEOUT, MAX_TIMER_DELAY);
    return { name, ...client, ...parse_message(name, values, operands[0]), timeout };
  }
  return {
    name,
    ...client,
    count: parse_count(name, values.count) ?? Infinity,
    json: values.json ?? false,
    until_empty: values['until-empty'] ?? false,
  };
}

function is_name(word: string): word is Name {
  return Object.hasOwn(SYNTAX, word);
}

function parse_options(name: Name, args: string[]): { values: Values; positionals: string[] } {
  try {
    const options = { ...SYNTAX[name].options, help: { ...FLAG, short: 'h' } };
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const [sentence] = (error as Error).message.split(/\.\s/);
    throw new UsageError(sentence[0].toLowerCase() + sentence.slice(1), name);
  }
}

function parse_count(name: Name, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= 1) return Number(text);
  throw new UsageError('--count must be a whole number of 1 or more', name);
}
