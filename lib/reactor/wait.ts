import { error_text } from '../codec/errors';
import { FULL_BUILD } from '../full_build';
import { MAX_TIMER_DELAY } from '../quantities';
import type { Endpoint } from './endpoint';
import { AbortError, TimeoutError } from './errors';
import { check_wait_options } from './mistakes/argument_mistakes';

/** The part of an `AbortSignal` that a wait uses. */
export interface Signal {
  readonly aborted: boolean;
  readonly reason?: unknown;
  addEventListener(type: 'abort', listener: () => void): void;
  removeEventListener(type: 'abort', listener: () => void): void;
}

export interface WaitOptions {
  /** Milliseconds to wait. Default: no limit. */
  timeout?: number;
  signal?: Signal;
}

/** One listener for each signal, however many waits share it: adding each would take quadratic time. */
const signals = new WeakMap<Signal, { waits: Set<Wait<any>>; listener: () => void }>();

/** Throws unless a wait may begin, so that its caller can stop before it has done anything. */
export function check_wait(options: WaitOptions): void {
  const { timeout, signal } = options;
  if (typeof options !== 'object' || (signal && !signal.addEventListener)) {
    throw new TypeError('a wait takes { timeout, signal }, where signal is an AbortSignal');
  }
  if (timeout !== undefined && !(typeof timeout === 'number' && timeout >= 0)) {
    throw new RangeError('timeout must be a number of milliseconds, 0 or more');
  }
  if (FULL_BUILD) check_wait_options(options);
  if (signal?.aborted) throw aborted(signal);
}

function aborted(signal: Signal): AbortError {
  const { reason } = signal;
  const text = reason === undefined ? '' : `: ${error_text(reason)}`;
  return new AbortError(`the wait was aborted${text}`, undefined, { cause: reason });
}

/** A promise that ends by its result, its timeout or its signal, and leaves nothing behind. */
export class Wait<T> {
  readonly promise: Promise<T>;
  done = false;
  /** Runs on a timeout or an abort, to undo what the wait began. It may end the wait another way. */
  on_cancel: ((error: Error) => void) | undefined = undefined;
  /** Runs when the wait ends, in whatever way. */
  on_finish: (() => void) | undefined = undefined;
  private fulfil!: (value: T) => void;
  private fail!: (error: unknown) => void;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;
  private signal: Signal | undefined = undefined;

  /** `what` completes the text "timed out waiting for". The options must have passed `check_wait`. */
  constructor(
    private readonly owner: Endpoint<any>,
    what: string,
    options: WaitOptions | undefined,
  ) {
    this.promise = new Promise((resolve, reject) => {
      this.fulfil = resolve;
      this.fail = reject;
    });
    owner.count_waits(1);
    if (options?.timeout !== undefined && options.timeout <= MAX_TIMER_DELAY)
      this.set_timer(what, options.timeout);
    if (options?.signal) this.listen(options.signal);
  }

  resolve(value: T): void {
    if (this.finish()) this.fulfil(value);
  }

  reject(error: unknown): void {
    if (this.finish()) this.fail(error);
  }

  private cancel(error: Error): void {
    this.on_cancel?.(error);
    this.reject(error);
  }

  private set_timer(what: string, timeout: number): void {
    this.timer = setTimeout(() => {
      const cause = this.owner.last_failure;
      const description = `timed out after ${timeout} ms waiting for ${what}${cause ? ` (${error_text(cause)})` : ''}`;
      this.cancel(new TimeoutError(description, undefined, { cause }));
    }, timeout);
  }

  private listen(signal: Signal): void {
    this.signal = signal;
    let entry = signals.get(signal);
    if (!entry) {
      const waits = new Set<Wait<unknown>>();
      entry = { waits, listener: () => waits.forEach((wait) => wait.cancel(aborted(signal))) };
      signals.set(signal, entry);
      signal.addEventListener('abort', entry.listener);
    }
    entry.waits.add(this);
  }

  private finish(): boolean {
    if (this.done) return false;
    this.done = true;
    this.owner.count_waits(-1);
    this.on_finish?.();
    if (this.timer !== undefined) clearTimeout(this.timer);
    const { signal } = this;
    const entry = signal && signals.get(signal);
    if (entry && entry.waits.delete(this) && entry.waits.size === 0) {
      signal.removeEventListener('abort', entry.listener);
      signals.delete(signal);
    }
    return true;
  }
}

/** Runs a step that ends in a promise, so that what it throws is a rejection too. */
export function attempt<T>(options: WaitOptions | undefined, step: () => Promise<T>): Promise<T> {
  try {
    if (options != null) check_wait(options);
    return step();
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Waits for `work`. A timeout or an abort ends only the wait, and the work goes on. */
export function bounded<T>(
  owner: Endpoint<any>,
  what: string,
  options: WaitOptions | undefined,
  work: () => Promise<T>,
): Promise<T> {
  return attempt(options, () => {
    const result = work();
    const wait = new Wait<T>(owner, what, options);
    result.then(
      (value) => wait.resolve(value),
      (error) => wait.reject(error),
    );
    return wait.promise;
  });
}
