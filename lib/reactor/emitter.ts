import { FAST_PATHS } from '../codec/fast_paths';
import { EventEmitter } from '../platform';
import type { ConnectionEventMap } from './events';

/** What a listener is given: the context of each event that the name may be, or anything for another name. */
type Context<Events, Name> = Name extends string ? Member<Events, `${Name}`> : any;

/** `Key` is plain text, since TypeScript 4 cannot index by a member of an enum here. */
type Member<Events, Key> = Key extends keyof Events ? Events[Key] : any;

/** A listener has the type of a method, which lets it declare a narrower context than the event's. */
type Listener<Events, Name> = { call(context: Context<Events, Name>, ...more: any[]): void }['call'];

/** Every endpoint takes the names of every other, so that one call suits a link that may be of either kind. */
type KnownName<Events> = keyof Events | keyof ConnectionEventMap | symbol | 'newListener' | 'removeListener';

/**
 * A known event's name, or any value of the plain type `string`. A misspelt literal is neither, and fails to
 * compile.
 */
type EventName<Events, Name> = (Name & KnownName<Events>) | (string extends Name ? Name : KnownName<Events>);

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
  listenerCount(event: string | symbol, listener?: (...args: any[]) => void): number;
  eventNames(): (string | symbol)[];
  setMaxListeners(count: number): this;
  getMaxListeners(): number;
}

/** @internal How many listeners have been added, to any emitter. */
export let listeners_added = 0;

type Handler = (...args: any[]) => void;

/**
 * Counts added listeners, so that a `CachedEvent` knows when to search again. `once` and
 * `prependOnceListener` call these methods too.
 */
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

export const Emitter = (FAST_PATHS ? CountingEmitter : EventEmitter) as unknown as new <Events>(options: {
  captureRejections: true;
}) => Emitter<Events>;
