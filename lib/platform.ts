// All that the portable code needs from its runtime. The browser build swaps this one module.

import { Buffer, constants } from 'node:buffer';
import process from 'node:process';
import { scheduler } from 'node:timers/promises';

/** @internal */
export { EventEmitter } from 'node:events';

/** @internal These are imported because Jest 27 does not provide them as globals. */
export { atob, btoa } from 'node:buffer';

/** Whether connections can be accepted. Where they cannot, the build leaves a server's code out. */
export const CAN_SERVE: boolean = true;

/** Whether there are diagnostics channels. Where there are none, the build leaves the code for tracing out. */
export const CAN_TRACE: boolean = true;

/** Whether a JMS message that is sent on gets its values' exact types back. The browser's script has no room for it. */
export const KEEPS_JMS_TYPES: boolean = true;

/** A binary value: a `Buffer` on Node.js and a `Uint8Array` in browsers. */
export type Bytes = typeof globalThis extends { Buffer: { isBuffer(value: unknown): value is infer B } }
  ? B
  : UnsharedBytes;

/**
 * This is `Uint8Array<ArrayBuffer>`, which the web's APIs ask for, written so that older compilers accept
 * it.
 */
type UnsharedBytes = ReturnType<Uint8Array['slice']>;

/**
 * The methods of a Buffer behind `toString` and `write`. Calling them directly saves looking up the
 * encoding.
 */
interface Utf8Methods {
  utf8Slice(start: number, end: number): string;
  utf8Write(text: string, offset: number, length: number): number;
}

/** Allocates bytes that share no memory with others. They are not cleared, so the caller must fill them. */
export function allocate(size: number): Bytes {
  return Buffer.allocUnsafeSlow(size);
}

/** Just under the largest block by which glibc adjusts its thresholds. */
const THRESHOLD_BLOCK = 31 * 1024 * 1024;
let has_raised_thresholds = process.platform !== 'linux';

/**
 * Says that large messages are coming. The garbage collector frees their buffers in bursts, and glibc would hand each
 * burst back to the system, to be faulted in again page by page. It keeps up to twice the largest block that it has
 * seen freed, so one such block is made here. Nothing touches it, so it takes no memory.
 */
export function expect_large_buffers(): void {
  if (!has_raised_thresholds) allocate(THRESHOLD_BLOCK);
  has_raised_thresholds = true;
}

/** Gives a Uint8Array the platform's type for bytes, without a copy. */
export function as_bytes(bytes: Uint8Array): Bytes {
  if (Buffer.isBuffer(bytes)) return bytes as Bytes;
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

const View = (Buffer as any)[Symbol.species] as new (
  memory: unknown,
  offset: number,
  length: number,
) => Bytes;

/** A faster `subarray`. The built-in one spends most of its time finding out what class to make. */
export function view(bytes: Bytes, start: number, end: number): Bytes {
  return View ? new View(bytes.buffer, bytes.byteOffset + start, end - start) : bytes.subarray(start, end);
}

export function read_utf8(bytes: Bytes, start: number, end: number): string {
  return (bytes as Bytes & Utf8Methods).utf8Slice(start, end);
}

/** Writes text as UTF-8, and returns how many bytes it took. The caller has made room for it. */
export function write_utf8(bytes: Bytes, at: number, text: string): number {
  return (bytes as Bytes & Utf8Methods).utf8Write(text, at, Math.min(bytes.length - at, text.length * 3));
}

export function utf8_length(text: string): number {
  return Buffer.byteLength(text);
}

/** Makes a decoder that throws on bytes which are not valid in `charset`. Jest's jsdom has no global one. */
export function text_decoder(charset: string): { decode(bytes: Uint8Array): string } {
  return new (require('node:util').TextDecoder)(charset, { fatal: true });
}

function run_zlib(method: 'gzip' | 'gunzip', bytes: Uint8Array, options: object): Promise<Bytes> {
  return require('node:util').promisify(require('node:zlib')[method])(bytes, options);
}

export function gzip(bytes: Uint8Array): Promise<Bytes> {
  return run_zlib('gzip', bytes, {});
}

/** Inflates gzip. As soon as the result passes `limit` bytes, it stops and gives undefined. */
export async function gunzip(bytes: Uint8Array, limit: number): Promise<Bytes | undefined> {
  try {
    return await run_zlib('gunzip', bytes, { maxOutputLength: Math.min(limit, constants.MAX_LENGTH) });
  } catch (error) {
    if ((error as { code?: string }).code === 'ERR_BUFFER_TOO_LARGE') return undefined;
    throw error;
  }
}

let heap_limit: number | undefined;

/** The size that the JavaScript heap may reach. */
export function max_heap_size(): number {
  return (heap_limit ??= require('node:v8').getHeapStatistics().heap_size_limit as number);
}

/**
 * The Web Crypto API. Jest's environments have no global `crypto`, or one without `subtle`.
 * @internal
 */
export function web_crypto(): typeof crypto {
  return require('node:crypto').webcrypto;
}

// An application's tests may fake `queueMicrotask`, `setImmediate` and `process.nextTick`, and zone.js replaces
// `Promise`. Sockets go on working, so the functions below rest on `await` and `scheduler`, which nothing replaces.

/** The fake timers of Jest, Vitest and Sinon mark each function that they replace with their clock. */
const has_real_ticks = (): boolean => !('clock' in process.nextTick);

async function run_after(wait: Promise<void> | undefined, task: () => void): Promise<void> {
  await wait;
  try {
    task();
  } catch (error) {
    if (!has_real_ticks()) throw error;
    // A task is a callback, so what it throws is an uncaught exception and not a rejection.
    process.nextTick(() => {
      throw error;
    });
  }
}

/** Runs `task` as a microtask: once the running code has returned, in order with promise continuations. */
export function soon(task: () => void): void {
  void run_after(undefined, task);
}

/** Runs `task` before any more I/O, but after the promise continuations of this turn. */
export function at_end_of_turn(task: () => void): void {
  soon(() => (has_real_ticks() ? process.nextTick(task) : task()));
}

/** Runs `task` once pending I/O has had its turn. */
export function in_next_turn(task: () => void): void {
  void run_after(scheduler.yield(), task);
}

/** Runs `task` every `period` milliseconds of real time, until the function that it returns is called. */
export function repeat(task: () => void, period: number): () => void {
  const stop = new AbortController();
  const { signal } = stop;
  function run(): void {
    if (signal.aborted) return;
    wait();
    task();
  }
  // The wait rejects only when the repetition is stopped, which is no error.
  const wait = (): void =>
    void run_after(
      scheduler.wait(period, { signal }).catch(() => {}),
      run,
    );
  wait();
  return () => stop.abort();
}

/** Tells the calls that a function makes, even after an `await`, from all others. */
export interface AsyncScope {
  run<T>(task: () => T): T;
  /** Whether the function is the caller. It is undefined where the platform cannot tell. */
  is_inside(): boolean | undefined;
  end(): void;
}

export function async_scope(): AsyncScope {
  const { AsyncLocalStorage } = require('node:async_hooks');
  const storage = new AsyncLocalStorage();
  return {
    run: (task) => storage.run(true, task),
    is_inside: () => storage.getStore() === true,
    // A storage slows every promise for as long as it is enabled.
    end: () => storage.disable(),
  };
}

/** Prints a process warning. A program recognises it by `code` if there is one, and otherwise by its name. */
export function warn(text: string, code?: string): void {
  process.emitWarning(text, code ? { code } : { type: 'AmqpReactorWarning' });
}

/** Makes `task` run with what every `AsyncLocalStorage` holds now, whoever calls it later. */
export function bind_async_context(task: () => void): () => void {
  return require('node:async_hooks').AsyncResource.bind(task);
}

export interface Channel {
  readonly hasSubscribers: boolean;
  publish(record: object): void;
  /** Publishes, and runs `task` with every `AsyncLocalStorage` that is bound to the channel. */
  runStores<T>(record: object, task: () => T): T;
}

export function diagnostics_channel(name: string): Channel {
  return require('node:diagnostics_channel').channel(name);
}

export interface Debugger {
  (format: string, ...args: unknown[]): void;
  readonly enabled: boolean;
}

export function create_debugger(name: string): Debugger {
  return require('debug')(name);
}
