// The options of `send` and `request` that say what goes in a message.

import { UINT_MAX } from '../quantities';
import type { MessageArguments } from './compose';
import { UsageError } from './errors';

const TEXT = { type: 'string' } as const;

/** Each sets the field of the same name, with an underscore for the hyphen. */
const TEXT_FIELDS = ['subject', 'content-type', 'message-id', 'correlation-id', 'reply-to', 'group-id'];

export const MESSAGE_OPTIONS = {
  json: { type: 'boolean' },
  file: TEXT,
  property: { ...TEXT, short: 'p', multiple: true },
  ttl: TEXT,
  ...Object.fromEntries(TEXT_FIELDS.map((name) => [name, TEXT])),
} as const;

export function parse_message(
  command: string,
  values: Record<string, any>,
  body: string | undefined,
): MessageArguments {
  const { file, json = false, property, ttl } = values;
  if (file === '') throw new UsageError('--file needs a name, or - for standard input', command);
  if (file !== undefined && body !== undefined)
    throw new UsageError('give BODY or --file, not both', command);
  const given = TEXT_FIELDS.filter((name) => name in values);
  const fields: MessageArguments['fields'] = Object.fromEntries(
    given.map((name) => [name.replace('-', '_'), values[name]]),
  );
  if (property) fields.application_properties = parse_properties(command, property);
  if (ttl !== undefined) fields.ttl = parse_seconds(command, '--ttl', ttl, UINT_MAX);
  return { body, file, json, fields };
}

/** Gives milliseconds, of which `limit` is the most. */
export function parse_seconds(command: string, option: string, text: string, limit: number): number {
  const milliseconds = /^\d*\.?\d+$/.test(text) ? Math.round(Number(text) * 1000) : NaN;
  if (milliseconds >= 1 && milliseconds <= limit) return milliseconds;
  throw new UsageError(
    `${option} must be a number of seconds, from 0.001 to ${Math.floor(limit / 1000)}`,
    command,
  );
}

function parse_properties(command: string, texts: string[]): Record<string, unknown> {
  const properties = new Map<string, unknown>();
  for (const text of texts) {
    const [, name, sign, value] = /^([^=]*?)(:?=)(.*)$/s.exec(text) ?? [];
    if (!name) throw new UsageError('--property must be NAME=TEXT or NAME:=VALUE', command);
    if (properties.has(name)) throw new UsageError(`the property ${name} is given twice`, command);
    const typed = sign === '=' ? value : typed_value(value);
    if (typed === undefined) {
      throw new UsageError(
        `${name}:= needs true, false or a number that fits in 64 bits; for text, write ${name}=`,
        command,
      );
    }
    properties.set(name, typed);
  }
  return Object.fromEntries(properties);
}

function typed_value(text: string): boolean | number | bigint | undefined {
  if (text === 'true' || text === 'false') return text === 'true';
  if (/^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text))) {
    return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined;
  }
  return /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i.test(text) && Number.isFinite(Number(text))
    ? Number(text)
    : undefined;
}
