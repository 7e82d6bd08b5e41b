// Node's `EventEmitter`, at a fifth of the size of the `events` package. It never warns of a leak.

type Name = string | symbol;
/** The wrapper of a `once` has the listener that it wraps. */
type Listener = ((...args: any[]) => unknown) & { listener?: Listener };

export class EventEmitter {
  /** A list is replaced rather than changed, so that `emit` needs no copy of it. */
  private readonly listeners_by_event = new Map<Name, Listener[]>();
  private max_listeners = 10;
  private readonly captures_rejections: boolean | undefined;

  constructor(options?: { captureRejections?: boolean }) {
    this.captures_rejections = options?.captureRejections;
  }

  emit(event: Name, ...args: unknown[]): boolean {
    const listeners = this.listeners_by_event.get(event);
    if (!listeners && event === 'error') throw args[0] ?? new Error('unhandled error');
    for (const listener of listeners ?? []) {
      const result = listener.apply(this, args) as PromiseLike<unknown> | undefined;
      if (this.captures_rejections)
        result?.then?.(undefined, (error) =>
          (this as any)[Symbol.for('nodejs.rejection')](error, event, ...args),
        );
    }
    return listeners !== undefined;
  }

  on(event: Name, listener: Listener): this {
    return this.insert_listener(event, listener, Infinity);
  }

  addListener(event: Name, listener: Listener): this {
    return this.insert_listener(event, listener, Infinity);
  }

  prependListener(event: Name, listener: Listener): this {
    return this.insert_listener(event, listener, 0);
  }

  once(event: Name, listener: Listener): this {
    return this.on(event, this.only_once(event, listener));
  }

  prependOnceListener(event: Name, listener: Listener): this {
    return this.prependListener(event, this.only_once(event, listener));
  }

  off(event: Name, listener: Listener): this {
    return this.removeListener(event, listener);
  }

  removeListener(event: Name, listener: Listener): this {
    checked(listener);
    const listeners = this.rawListeners(event);
    const at = listeners.findLastIndex((each) => each === listener || each.listener === listener);
    if (at < 0) return this;
    const [removed] = listeners.splice(at, 1);
    if (listeners.length > 0) this.listeners_by_event.set(event, listeners);
    else this.listeners_by_event.delete(event);
    this.emit('removeListener', event, unwrapped(removed));
    return this;
  }

  removeAllListeners(event?: Name): this {
    // Those who listen for removals hear of all the others.
    const all = [...this.eventNames().filter((name) => name !== 'removeListener'), 'removeListener'];
    for (const name of event === undefined ? all : [event]) {
      for (const listener of this.rawListeners(name).reverse()) this.removeListener(name, listener);
    }
    return this;
  }

  rawListeners(event: Name): Listener[] {
    return [...(this.listeners_by_event.get(event) ?? [])];
  }

  listeners(event: Name): Listener[] {
    return this.rawListeners(event).map(unwrapped);
  }

  listenerCount(event: Name, listener?: unknown): number {
    return (listener ? this.listeners(event).filter((each) => each === listener) : this.rawListeners(event))
      .length;
  }

  eventNames(): Name[] {
    return [...this.listeners_by_event.keys()];
  }

  setMaxListeners(count: number): this {
    this.max_listeners = count;
    return this;
  }

  getMaxListeners(): number {
    return this.max_listeners;
  }

  private insert_listener(event: Name, listener: Listener, at: number): this {
    this.emit('newListener', event, unwrapped(checked(listener)));
    const listeners = this.rawListeners(event);
    listeners.splice(at, 0, listener);
    this.listeners_by_event.set(event, listeners);
    return this;
  }

  private only_once(event: Name, listener: Listener): Listener {
    // An `emit` from within an earlier listener can reach the wrapper twice.
    let calls = 0;
    const wrapper = (...args: unknown[]): unknown => {
      if (calls++ > 0) return undefined;
      this.removeListener(event, wrapper);
      return listener.apply(this, args);
    };
    return Object.assign(wrapper, { listener: checked(listener) });
  }
}

function unwrapped(listener: Listener): Listener {
  return listener.listener ?? listener;
}

function checked(listener: Listener): Listener {
  if (typeof listener !== 'function') throw new TypeError('a listener must be a function');
  return listener;
}
