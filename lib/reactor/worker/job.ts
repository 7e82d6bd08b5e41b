import type { Message } from '../../codec/message';
import type { Connection } from '../connection';
import type { Container } from '../container';
import type { Delivery } from '../delivery';
import type { MessageContext } from '../events';
import type { Receiver } from '../receiver';
import type { Session } from '../session';
import type { Worker } from './worker';

/** What a worker's handler is given. */
export interface WorkerContext extends MessageContext {
  worker: Worker;
  /** Which attempt at the message this is, from 1. Only the `retry` option raises it. */
  attempt: number;
  /** Aborts when the message can no longer be settled, or a stop has run out of time. */
  readonly signal: AbortSignal;
}

/** @internal One message in a worker, from its arrival until it is settled. It is also the handler's context. */
export class Job implements WorkerContext {
  readonly message: Message;
  readonly delivery: Delivery;
  readonly receiver: Receiver;
  readonly session: Session;
  readonly connection: Connection;
  readonly container: Container;
  readonly format: number | undefined;
  attempt = 1;
  /** Messages with the same group run one at a time. It is read once, since a handler may change the message. */
  readonly group: unknown;
  #controller: AbortController | undefined = undefined;
  #wake: (() => void) | undefined = undefined;

  constructor(
    context: MessageContext,
    readonly worker: Worker,
  ) {
    this.message = context.message;
    this.delivery = context.delivery;
    this.receiver = context.receiver;
    this.session = context.session;
    this.connection = context.connection;
    this.container = context.container;
    this.format = context.format;
    this.group = context.message.group_id?.valueOf();
  }

  /** A signal costs more than all the rest of a message, so it is made only for a handler that asks. */
  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  get is_aborted(): boolean {
    return this.#controller?.signal.aborted ?? false;
  }

  /** Whether the message still needs an outcome from the worker. */
  get is_undecided(): boolean {
    return this.delivery.state === undefined && !this.delivery.stale && !this.delivery.settled;
  }

  abort(reason: Error): void {
    (this.#controller ??= new AbortController()).abort(reason);
    this.wake();
  }

  /** Resolves after `delay` milliseconds, or sooner if the job is woken or aborted. */
  sleep(delay: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, delay);
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  wake(): void {
    this.#wake?.();
  }
}
