import { FAST_PATHS } from '../codec/fast_paths';
import { CAN_SERVE, soon } from '../platform';
import { Emitter, listeners_added } from './emitter';
import { refuse_after_failed_open } from './failed_open';
import { log } from '../network/log';

export const UNHANDLED = 0;
export const HANDLED = 1;
export const THREW = 2;
export type Dispatched = typeof UNHANDLED | typeof HANDLED | typeof THREW;

/**
 * A container, connection, session or link. An event goes outwards until one of these listens, and each
 * inherits options from the one around it.
 */
export abstract class EventScope<Events> extends Emitter<Events> {
  abstract readonly options: object;
  /** @internal */
  outer: EventScope<unknown> | undefined;

  /** @internal */
  constructor(outer: EventScope<any> | undefined) {
    super({ captureRejections: true });
    this.outer = outer;
    // Options hold credentials, so a logger that walks the keys of an event's context must not come to them.
    Object.defineProperty(this, 'options', { writable: true, configurable: true });
  }

  /** Gives only a name, since the object's properties lead to credentials and to messages. */
  toJSON(): string {
    return `[${(this as { label?: string }).label}]`;
  }

  /**
   * An option of this object, or else of the nearest session, connection or container around it that has the
   * option.
   */
  get_option(name: string, default_value?: any): any {
    const value = (this.options as Record<string, unknown>)[name];
    if (value !== undefined) return value;
    return this.outer ? this.outer.get_option(name, default_value) : default_value;
  }

  /** @internal Raises an event here, or on the nearest endpoint or container around that listens. It never throws. */
  dispatch(event: string, context: unknown): Dispatched {
    try {
      return this.bubble(event, context) ? HANDLED : UNHANDLED;
    } catch (error) {
      this.report(error, true);
      return THREW;
    }
  }

  /** @internal The emitter calls this when the promise of an async listener rejects. */
  [Symbol.for('nodejs.rejection')](error: unknown, event: string, context?: Record<string, any>): void {
    const kind = CAN_SERVE && /^(connection|session|sender|receiver)_open$/.exec(String(event))?.[1];
    if (kind && context?.[kind]) refuse_after_failed_open(context[kind]);
    // The search starts where the event did, as for a handler that throws. An application's own event may have
    // anything under these names.
    const origin =
      [context?.receiver, context?.sender, context?.session, context?.connection].find(
        (scope) => scope instanceof EventScope,
      ) ?? this;
    // If nothing listens for `error`, the rejection stays unhandled, as it would with a plain emitter.
    if (event !== 'error' && origin.is_heard('error')) origin.report(error, false);
    else void Promise.reject(error);
  }

  /** @internal Whether an event raised here would reach a listener. */
  is_heard(event: string): boolean {
    return this.listenerCount(event) > 0 || (this.outer?.is_heard(event) ?? false);
  }

  /** @internal Like `dispatch`, but awaits what the listeners return. Resolves with whether there were any. */
  async dispatch_and_await(event: string, context: unknown): Promise<boolean> {
    const listeners = this.rawListeners(event);
    if (listeners.length === 0) return this.outer?.dispatch_and_await(event, context) ?? false;
    await Promise.all(listeners.map(async (listener) => listener.call(this, context)));
    return true;
  }

  /**
   * @internal Raises `error`. If nothing listens, a fatal one becomes an uncaught exception, as with
   * any emitter. It is thrown from a stack of its own, so that it cannot interrupt the engine.
   */
  report(error: unknown, fatal: boolean): void {
    if (this.listenerCount('error') === 0) {
      if (this.outer) this.outer.report(error, fatal);
      else if (fatal) throw_later(error);
      else log.events.write('unhandled %s', error);
      return;
    }
    try {
      this.emit('error', error);
    } catch (thrown) {
      throw_later(thrown);
    }
  }

  /** @internal */
  bubble(event: string, context: unknown): boolean {
    return this.emit(event, context) || (this.outer !== undefined && this.outer.bubble(event, context));
  }
}

/**
 * Remembers the nearest endpoint or container that listens for an event, and searches again only after a
 * listener has been added somewhere.
 */
class CachedEvent {
  private nearest: EventScope<unknown> | undefined = undefined;
  private found_at = -1;

  constructor(
    private readonly origin: EventScope<any>,
    private readonly name: string,
  ) {}

  /** Does what `dispatch` on the origin does, without asking each emitter on the way. */
  dispatch(context: unknown): Dispatched {
    if (this.found_at !== listeners_added) this.find_nearest();
    try {
      return this.nearest?.bubble(this.name, context) ? HANDLED : UNHANDLED;
    } catch (error) {
      this.origin.report(error, true);
      return THREW;
    }
  }

  private find_nearest(): void {
    this.found_at = listeners_added;
    this.nearest = this.origin;
    while (this.nearest?.listenerCount(this.name) === 0) this.nearest = this.nearest.outer;
  }
}

/** Takes the place of `CachedEvent` in a build without fast paths. */
class PlainEvent {
  constructor(
    private readonly origin: EventScope<any>,
    private readonly name: string,
  ) {}

  dispatch(context: unknown): Dispatched {
    return this.origin.dispatch(this.name, context);
  }
}

/** @internal An event that comes with each message. */
export const FrequentEvent = FAST_PATHS ? CachedEvent : PlainEvent;

function throw_later(error: unknown): void {
  soon(() => {
    throw error;
  });
}

// Node.js prints a scope by its name alone, since all that it refers to leads to credentials.
if (CAN_SERVE)
  Object.assign(EventScope.prototype, {
    [Symbol.for('nodejs.util.inspect.custom')]: EventScope.prototype.toJSON,
  });
