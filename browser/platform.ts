// Takes the place of lib/platform.ts, which says what each of these does. Pages and workers have all it uses.

import type { AsyncScope } from '../lib/platform';

export { EventEmitter } from './events';
export { create_debugger } from './debug';

export const { atob, btoa } = globalThis;

export const CAN_SERVE: boolean = false;
export const CAN_TRACE: boolean = false;
export const KEEPS_JMS_TYPES: boolean = false;

const encoder = new TextEncoder();
// A leading U+FEFF is part of an AMQP string.
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export function allocate(size: number): Uint8Array {
  return new Uint8Array(size);
}

export function expect_large_buffers(): void {}

export function as_bytes(bytes: Uint8Array): Uint8Array {
  return bytes;
}

export function view(bytes: Uint8Array, start: number, end: number): Uint8Array {
  return bytes.subarray(start, end);
}

export function read_utf8(bytes: Uint8Array, start: number, end: number): string {
  return decoder.decode(bytes.subarray(start, end));
}

export function write_utf8(bytes: Uint8Array, at: number, text: string): number {
  return encoder.encodeInto(text, bytes.subarray(at)).written;
}

export function utf8_length(text: string): number {
  return encoder.encode(text).length;
}

export function text_decoder(charset: string): TextDecoder {
  return new TextDecoder(charset, { fatal: true });
}

export async function gzip(bytes: Uint8Array): Promise<Uint8Array> {
  const compressed = new Blob([bytes.slice()]).stream().pipeThrough(new CompressionStream('gzip'));
  return new Uint8Array(await new Response(compressed).arrayBuffer());
}

/** How much is given to the decompressor at once. It inflates all that it is given, by up to a thousand times. */
const GZIP_SLICE = 4096;

export async function gunzip(bytes: Uint8Array, limit: number): Promise<Uint8Array | undefined> {
  let at = 0;
  const slices = new ReadableStream({
    pull: (source) =>
      at < bytes.length ? source.enqueue(bytes.slice(at, (at += GZIP_SLICE))) : source.close(),
  });
  const reader = slices.pipeThrough(new DecompressionStream('gzip')).getReader();
  const pieces: BlobPart[] = [];
  for (let size = 0; size <= limit;) {
    const { done, value } = await reader.read();
    if (done) return new Uint8Array(await new Blob(pieces).arrayBuffer());
    pieces.push(value);
    size += value.length;
  }
  await reader.cancel();
  return undefined;
}

export function max_heap_size(): number {
  return Infinity;
}

export function web_crypto(): Crypto {
  return crypto;
}

/** Fake timers replace `queueMicrotask` and zone.js replaces `Promise`, but nothing replaces `await`. */
export async function soon(task: () => void): Promise<void> {
  await undefined;
  try {
    task();
  } catch (error) {
    reportError(error);
  }
}

/** Browsers have nothing between microtasks and I/O. Of the two, a microtask still runs while a page unloads. */
export const at_end_of_turn = soon;

const tasks: (() => void)[] = [];
let channel: MessageChannel | undefined;

/** A message to ourselves, since timers are slowed in a tab that is hidden. */
export function in_next_turn(task: () => void): void {
  if (!channel) {
    channel = new MessageChannel();
    channel.port1.onmessage = () => tasks.shift()!();
  }
  tasks.push(task);
  channel.port2.postMessage(0);
}

export function repeat(task: () => void, period: number): () => void {
  const timer = setInterval(task, period);
  return () => clearInterval(timer);
}

/** A browser cannot follow a function past its first `await`. */
export function async_scope(): AsyncScope {
  let is_inside: true | undefined;
  return {
    run(task) {
      is_inside = true;
      try {
        return task();
      } finally {
        is_inside = undefined;
      }
    },
    is_inside: () => is_inside,
    end() {},
  };
}

export function bind_async_context(task: () => void): () => void {
  return task;
}

export function diagnostics_channel(): undefined {
  return undefined;
}

export function warn(text: string): void {
  console.warn(text);
}
