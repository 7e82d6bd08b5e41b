import * as definitions from '../codec/definitions';
import { error_text, type AmqpError, type ReactorError } from '../codec/errors';
import { is_error } from '../codec/builtin_kinds';
import { encode_value } from '../codec/writer';
import type { EngineEndpoint } from '../engine/endpoint';
import { attempt, Wait, type WaitOptions } from './wait';
import { CAN_SERVE, warn } from '../platform';
import { log } from '../network/log';
import { EventScope, THREW, UNHANDLED, type Dispatched } from './event_scope';
import { refuse_after_failed_open } from './failed_open';
import { DEFAULT_TIMEOUTS } from '../network/options';

/** What connections, sessions and links have in common. Their state lives in the engine. */
export abstract class Endpoint<Events> extends EventScope<Events> {
  /** @internal */
  abstract readonly engine: EngineEndpoint;
  /**
   * @internal Whether its events are suppressed, because the application has removed it or the library uses
   * it for itself.
   */
  removed = false;
  /** @internal Whether the application has waited on a promise of this endpoint, or of an endpoint inside it. */
  awaited = false;
  /**
   * @internal How the endpoint ended. It is stored at that moment, so that a later failure of the connection
   * cannot change it.
   */
  protected end_reason: { failure: ReactorError | undefined } | undefined = undefined;
  /** How many promises are pending here, or on the endpoints inside. */
  private waits = 0;
  private watchers: Set<() => void> | undefined = undefined;

  /** Whether both sides have opened it, and neither has closed it. */
  is_open(): boolean {
    return this.engine.is_open;
  }

  is_remote_open(): boolean {
    return this.engine.is_remote_open;
  }

  /** Whether it is closed, or a session or connection that holds it is. */
  is_closed(): boolean {
    return this.engine.is_closed;
  }

  abstract close(error?: AmqpError): void;

  /** Resolves once both sides have opened it, however many attempts to connect that takes. */
  opened(options?: WaitOptions): Promise<this> {
    return this.watch('an open', options, (wait) => {
      const ending = this.ending();
      if (ending) throw ending;
      if (this.is_ready()) wait.resolve(this);
    });
  }

  /** Resolves once it has closed. Rejects if it ended with an error, or with the loss of its connection. */
  closed(options?: WaitOptions): Promise<void> {
    return this.watch('a close', options, (wait) => {
      if (!this.is_finished()) return;
      const failure = this.failure();
      if (failure) throw failure;
      wait.resolve();
    });
  }

  /** Closes, and waits up to `close_timeout` for the peer's answer. It never rejects. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.dispose();
    await this.closed({ timeout: this.close_timeout }).catch(() => {});
  }

  /** @internal */
  dispose(): void {
    this.close();
  }

  /** @internal */
  get close_timeout(): number | undefined {
    return this.get_option('close_timeout', DEFAULT_TIMEOUTS.close_timeout) || undefined;
  }

  /**
   * @internal The error for an operation on this endpoint once it has ended, even by an orderly close. It is
   * undefined until then.
   */
  abstract ending(): ReactorError | undefined;

  /**
   * @internal The error that ended this endpoint. It is undefined while the endpoint lives, and after an
   * orderly close.
   */
  abstract failure(): ReactorError | undefined;

  /**
   * @internal Whether the endpoint has ended and no answer from the peer is awaited, so that `closed()` can
   * settle.
   */
  abstract is_finished(): boolean;

  /**
   * @internal Whether the endpoint is open and the peer is not about to refuse it, so that `opened()` can
   * resolve.
   */
  is_ready(): boolean {
    return this.engine.is_open;
  }

  /**
   * @internal Counts the pending promises here and further out. Even a change of 0 records that the
   * application uses promises.
   */
  count_waits(change: number): void {
    this.waits += change;
    this.awaited ||= this.learns_by_waiting;
    if (this.outer instanceof Endpoint) this.outer.count_waits(change);
  }

  /**
   * @internal Whether an application that has waited on this endpoint once will wait again, and so learn of a
   * later error.
   */
  get learns_by_waiting(): boolean {
    return true;
  }

  /**
   * @internal Whether the application will learn of an error at its next wait, so that an unheard error need
   * not be thrown.
   */
  get will_learn(): boolean {
    return this.awaited;
  }

  /**
   * @internal Starts a wait that `check` ends, by resolving it or by throwing. `check` runs at once, and
   * again at each `notify`.
   */
  watch<T>(what: string, options: WaitOptions | undefined, check: (wait: Wait<T>) => void): Promise<T> {
    return attempt(options, () => {
      const wait = new Wait<T>(this, what, options);
      const watcher = (): void => {
        try {
          check(wait);
        } catch (error) {
          this.awaited = true;
          wait.reject(error);
        }
      };
      (this.watchers ??= new Set()).add(watcher);
      wait.on_finish = () => this.watchers!.delete(watcher);
      watcher();
      return wait.promise;
    });
  }

  /**
   * @internal Checks the pending waits after a change of state. It runs no handler, so it is safe to call
   * during a write.
   */
  notify(): void {
    if (this.watchers) for (const watcher of this.watchers) watcher();
  }

  /** @internal Reports a peer's error that no handler heard, unless a promise is about to carry it. */
  report_unheard(error: Error, never_fatal: boolean): void {
    if (this.waits === 0) this.report(error, !never_fatal && !this.will_learn);
  }

  /**
   * @internal Reports a lost message as an `error` event, or else as a warning. A loss must neither end the
   * process nor go unnoticed.
   */
  report_loss(error: unknown, what: string): void {
    if (this.is_heard('error')) this.report(error, false);
    else warn(`${what}: ${error_text(error)}`);
  }

  /** @internal The last thing to go wrong with the connection, until it opens again. */
  abstract readonly last_failure: ReactorError | undefined;

  /** @internal Names the endpoint in logs. */
  abstract get label(): string;

  /** @internal The endpoints that an event of this one concerns. */
  abstract context(): object;

  /** @internal Raises one of the events that do not come with each message. Returns whether it was heard. */
  announce(event: string, details?: object): boolean {
    return this.removed || this.raise_event(event, details) !== UNHANDLED;
  }

  /** @internal */
  announce_open(event: string, details?: object): void {
    const threw = !this.removed && this.raise_event(event, details) === THREW;
    if (CAN_SERVE && threw) refuse_after_failed_open(this);
  }

  private raise_event(event: string, details: object | undefined): Dispatched {
    if (log.events.enabled) log.events.write('[%s] %s', this.label, event);
    return this.dispatch(event, { ...this.context(), ...details });
  }
}

/** Checks an error while the caller can still be told that it is wrong. */
export function checked_error(error: AmqpError | undefined): AmqpError | undefined {
  // rhea takes `close(failed && error)`, and `close` as a listener for a signal.
  if (!error) return undefined;
  if (typeof error !== 'object') error = { description: String(error) };
  const checked = definitions.error.create({
    condition: error.condition ?? 'amqp:internal-error',
    description: error.description ?? (is_error(error) ? error_text(error) : undefined),
    info: error.info,
  });
  encode_value(checked);
  return checked;
}
