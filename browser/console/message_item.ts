import type { Message, read_text } from '../index';
import { clip, visible_name, visible_text } from '../../lib/cli/visible';
import { element } from './dom';

declare const amqp_reactor: { read_text: typeof read_text };

const MAX_BODY = 4096;
const MAX_INFLATED_SIZE = 1_048_576;
const MAX_FIELD = 1024;
const MAX_FIELDS = 50;

/** Bytes that decode to any of these are not text. */
const NOT_TEXT = /\uFFFD|[^\P{Cc}\t\n\r]/u;

/** The sections that are maps. Their entries are listed among the other fields. */
const MAPS = ['application_properties', 'message_annotations', 'delivery_annotations', 'footer'];

export async function message_item(message: Message): Promise<HTMLElement> {
  const fields = Object.entries(message)
    .filter(([name]) => name !== 'body')
    .flatMap(([name, value]) => (MAPS.includes(name) ? Object.entries(value ?? {}) : [[name, value]]))
    .slice(0, MAX_FIELDS)
    .flatMap(([name, value]) => [
      element('dt', visible_name(clip(name, MAX_FIELD))),
      element(
        'dd',
        (typeof value === 'string' ? visible_name : visible_text)(clip(text_of(value), MAX_FIELD)),
      ),
    ]);
  const body = clip(await body_text(message), MAX_BODY).replaceAll('\r\n', '\n');
  return element('li', element('dl', ...fields), element('pre', visible_text(body)));
}

async function body_text(message: Message): Promise<string> {
  const content = content_of(message.body);
  const has_sections = content !== message.body && Array.isArray(content);
  if (!((has_sections ? content[0] : content) instanceof Uint8Array)) return text_of(content);
  const text = await amqp_reactor
    .read_text(message, { max_inflated_size: MAX_INFLATED_SIZE })
    .catch(() => undefined);
  return text === undefined || NOT_TEXT.test(text) ? text_of(content) : text;
}

/** A body of data or sequence sections is an instance of a class, which a peer's map never is. */
function content_of(body: any): unknown {
  return body?.typecode && Object.getPrototypeOf(body) !== Object.prototype ? body.content : body;
}

function text_of(value: unknown): string {
  if (value instanceof Uint8Array) return text_of_bytes(value);
  if (value instanceof Date) return value.toJSON() ?? String(value);
  if (typeof value !== 'object') return String(value ?? '');
  return JSON.stringify(
    value,
    (_, inner) => (inner instanceof Uint8Array || typeof inner === 'bigint' ? text_of(inner) : inner),
    2,
  );
}

/** As UTF-8 if it reads as that, and otherwise in hexadecimal. */
function text_of_bytes(bytes: Uint8Array): string {
  const start = bytes.subarray(0, 4 * MAX_BODY);
  const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(start, {
    stream: start.length < bytes.length,
  });
  if (!NOT_TEXT.test(text)) return text;
  return Array.from(start, (byte) => byte.toString(16).padStart(2, '0')).join(' ');
}
