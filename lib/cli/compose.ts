// The messages that `send` and `request` make of their options and their input.

import { readFile } from 'node:fs/promises';
import { addAbortSignal } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { unreadable } from '../config/errors';
import { decode_text, line_at } from '../config/text_encoding';
import { message as messages, text_message, type OutgoingMessage } from '../index';
import { describe, Interrupted } from './errors';
import { read_lines } from './lines';
import { report, waiting_for } from './output';

export interface MessageArguments {
  body?: string;
  /** The file that is the body. `-` is standard input. */
  file?: string;
  json: boolean;
  /** What each message has besides its body. */
  fields: Omit<OutgoingMessage, 'body'>;
}

const STANDARD_INPUT = 'standard input';

const name_of = (file: string): string => (file === '-' ? STANDARD_INPUT : file);

/** The message that holds the body given on the command line, or else the whole of a file or of standard input. */
export async function one_message(args: MessageArguments, signal: AbortSignal): Promise<OutgoingMessage> {
  const { body, file = '-', json, fields } = args;
  if (body !== undefined) {
    if (json)
      check_json(body, () => 'BODY', 'put it in single quotes, so that the shell leaves its double quotes');
    return message_of(body, args);
  }
  const bytes = await read_whole(file, signal);
  if (!json)
    return { content_type: 'application/octet-stream', ...fields, body: messages.data_section(bytes) };
  const name = name_of(file);
  const text = decode_text(bytes, name);
  check_json(text, (offset) => (offset === undefined ? name : `line ${line_at(text, offset)} of ${name}`));
  return message_of(text, args);
}

/** A message for each line of standard input, in batches. A bad line throws when its turn comes. */
export async function* line_messages(
  args: MessageArguments,
  signal: AbortSignal,
): AsyncGenerator<Iterable<OutgoingMessage>> {
  let number = 0;
  const place = (): string => `line ${number} of ${STANDARD_INPUT}`;
  function* batch(lines: string[]): Generator<OutgoingMessage> {
    for (const line of lines) {
      number++;
      if (args.json && line.trim() === '') continue;
      if (args.json) check_json(line, place, 'for one value that spans lines, add --file -');
      yield message_of(line, args);
    }
  }
  for await (const lines of read_lines(standard_input(signal))) yield batch(lines);
  if (number === 0) await report(`${STANDARD_INPUT} was empty, so nothing was sent`);
}

/** JSON goes as it was written, since parsing it and writing it again would round large integers. */
function message_of(text: string, { json, fields }: MessageArguments): OutgoingMessage {
  if (json) return text_message(text, { content_type: 'application/json', ...fields });
  // The specification allows a content type only on data sections.
  return fields.content_type === undefined ? { ...fields, body: text } : text_message(text, fields);
}

function check_json(text: string, place: (offset?: number) => string, advice?: string): void {
  try {
    JSON.parse(text);
  } catch (error) {
    const [, problem, offset] = /^(.*?)(?: in JSON)?(?: at position (\d+).*)?$/s.exec(describe(error))!;
    const where = place(offset === undefined ? undefined : Number(offset));
    throw new Error(`${where} is not JSON (${problem})${advice ? `; ${advice}` : ''}`, { cause: error });
  }
}

async function read_whole(file: string, signal: AbortSignal): Promise<Buffer> {
  try {
    if (file === '-') return await buffer(standard_input(signal));
    return await waiting_for(`the end of ${file}`, readFile(file, { signal }));
  } catch (error) {
    if (signal.aborted) throw new Interrupted('interrupted');
    throw new Error(`${name_of(file)} ${unreadable(error)}`, { cause: error });
  }
}

/** Someone who forgot the body would otherwise take the wait for input to be a wait for the server. */
async function* standard_input(signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const chunks = addAbortSignal(signal, process.stdin)[Symbol.asyncIterator]();
  const { isTTY } = process.stdin;
  if (isTTY)
    void report(`reading what you type; ${process.platform === 'win32' ? 'Ctrl-Z' : 'Ctrl-D'} ends it`);
  const first = await (isTTY
    ? chunks.next()
    : waiting_for(`${STANDARD_INPUT}, since no BODY was given`, chunks.next()));
  if (first.done) return;
  yield first.value;
  yield* chunks;
}
