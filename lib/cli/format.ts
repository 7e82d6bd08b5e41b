// Received messages as lines of output.

import { DATA } from '../codec/descriptors';
import { is_bytes, is_date } from '../codec/builtin_kinds';
import { message as messages, read_bytes, read_text, Typed, type Message } from '../index';

const Section = messages.data_section(new Uint8Array()).constructor;
const LINE_FEED = Buffer.from('\n');

export function json_line(value: unknown): string {
  return `${JSON.stringify(plain(value))}\n`;
}

/** Formats a body: text and bytes as they are, and anything else as JSON. */
export function body_line({ body }: Message): string | Buffer {
  const content = content_of(body);
  if (typeof content === 'string') return `${content}\n`;
  return is_bytes(content) ? Buffer.concat([content, LINE_FEED]) : json_line(content);
}

/** As `body_line`, but a compressed body is inflated, and on a terminal text is decoded by its charset. */
export async function readable_line(message: Message): Promise<string | Buffer> {
  if (!is_bytes(content_of(message.body))) return body_line(message);
  const read = process.stdout.isTTY ? read_text : read_bytes;
  // Bytes that cannot be read in that way are still worth showing.
  return body_line({ ...message, body: await read(message).catch(() => message.body) });
}

/** Joins a body's sections. A map that merely has the keys of a section is left alone. */
function content_of(value: any): unknown {
  if (value?.constructor !== Section) return value;
  if (!value.multiple) return value.content;
  return value.typecode === DATA ? Buffer.concat(value.content) : value.content.flat();
}

/** The nearest value that JSON holds without loss. */
function plain(given: unknown): unknown {
  const value = content_of(given);
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (typeof value !== 'object' || value === null || is_date(value)) return value;
  if (is_bytes(value)) return { base64: Buffer.from(value).toString('base64') };
  if (Array.isArray(value)) return value.map(plain);
  if (value instanceof Typed) {
    const { descriptor } = value;
    return descriptor ? { descriptor: plain(descriptor), value: plain(value.value) } : plain(value.value);
  }
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plain(member)]));
}
