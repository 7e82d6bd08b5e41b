import { EventEmitter } from '../platform';

/** The argument of a listener: typed for a known name, open for one that is only known as a string. */
type Listener<Events, Name> = Name extends keyof Events
  ? (context: Events[Name]) => void
  : (...args: any[]) => void;

/** A known name, or one whose type does not say. A misspelt literal is neither. */
type EventName<Events, Name> = string extends Name
  ? Name
  : Name extends keyof Events | symbol | 'newListener' | 'removeListener'
    ? Name
    : keyof Events;

/** Node's `EventEmitter`, with a type for each event. */
export interface Emitter<Events> {
  on<N extends string | symbol>(event: EventName<Events, N>, listener: Listener<Events, N>): this;
  once<N extends string | symbol>(event: EventName<Events, N>, listener: Listener<Events, N>): this;
  addListener<N extends string | symbol>(event: EventName<Events, N>, listener: Listener<Events, N>): this;
  prependListener<N extends string | symbol>(
    event: EventName<Events, N>,
    listener: Listener<Events, N>,
  ): this;
  prependOnceListener<N extends string | symbol>(
    event: EventName<Events, N>,
    listener: Listener<Events, N>,
  ): this;
  off<N extends string | symbol>(event: EventName<Events, N>, listener: (...args: any[]) => void): this;
  removeListener<N extends string | symbol>(
    event: EventName<Events, N>,
    listener: (...args: any[]) => void,
  ): this;
  removeAllListeners(event?: string | symbol): this;
  emit(event: string | symbol, ...args: any[]): boolean;
  listeners(event: string | symbol): any[];
  rawListeners(event: string | symbol): any[];
  listenerCount(event: string | symbol): number;
  eventNames(): (string | symbol)[];
  setMaxListeners(count: number): this;
  getMaxListeners(): number;
}

/** @internal How many listeners have been added, to any emitter. */
export let listeners_added = 0;

type Handler = (...args: any[]) => void;

/** `once` and `prependOnceListener` go through these too. */
class CountingEmitter extends EventEmitter {
  override addListener(event: string | symbol, listener: Handler): this {
    listeners_added++;
    return super.addListener(event, listener);
  }

  override on(event: string | symbol, listener: Handler): this {
    listeners_added++;
    return super.on(event, listener);
  }

  override prependListener(event: string | symbol, listener: Handler): this {
    listeners_added++;
    return super.prependListener(event, listener);
  }
}

export const Emitter = CountingEmitter as unknown as new <Events>() => Emitter<Events>;
