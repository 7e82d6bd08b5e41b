// The `amqp-reactor/opentelemetry` entry point.

import type { Context } from '@opentelemetry/api';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Delivery } from '../index';
import { api } from './api';
import { contexts, Instrumentation, type InstrumentOptions } from './instrumentation';

export type { InstrumentOptions };

const OPTIONS = ['tracer_provider', 'meter_provider', 'system', 'should_trace'];

let stop_latest: (() => void) | undefined;

/**
 * Makes spans and metrics for every connection of this process, until the function that it returns is called.
 * A second call takes the place of the first, so that nothing is counted twice.
 */
export function instrument(options: InstrumentOptions = {}): () => void {
  if (typeof options !== 'object' || options === null)
    throw new TypeError('instrument takes an object of options');
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown) throw new TypeError(`instrument has no option ${unknown}; it takes ${OPTIONS.join(', ')}`);
  if (options.should_trace !== undefined && typeof options.should_trace !== 'function')
    throw new TypeError('should_trace must be a function');
  const subscribers = Object.entries(new Instrumentation(options).subscribers);
  stop_latest?.();
  for (const [name, subscriber] of subscribers) subscribe(name, subscriber);
  return (stop_latest = () => {
    for (const [name, subscriber] of subscribers) unsubscribe(name, subscriber);
  });
}

/**
 * The context in which to work on a received message, for code that is no handler: the body of a `for await` loop,
 * or what follows a `receive`. For a delivery that is not traced, it is the active context.
 */
export function context_of(delivery: Delivery): Context {
  return contexts.get(delivery) ?? api.context.active();
}
