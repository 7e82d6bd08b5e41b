import * as definitions from '../codec/definitions';
import type { AmqpError } from '../codec/errors';
import { encode_value } from '../codec/writer';
import type { Endpoint as Engine } from '../engine/endpoint';
import { log } from './log';
import { Scope, UNHANDLED } from './scope';

const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** What connections, sessions and links have in common. Their state lives in the engine. */
export abstract class Endpoint<Events> extends Scope<Events> {
  /** @internal */
  abstract readonly engine: Engine;
  /** @internal Set once the application has let go of it, and wants no more of its events. */
  removed = false;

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

  /** @internal Names it in logs. */
  abstract get label(): string;

  /** @internal The endpoints that an event of this one concerns. */
  abstract context(): object;

  /** @internal Printing an endpoint must not print its options, which may hold a password. */
  [INSPECT](): string {
    return `[${this.label}]`;
  }

  /** @internal Raises one of the events that do not come with each message. Returns whether it was heard. */
  announce(event: string, details?: object): boolean {
    if (this.removed) return true;
    if (log.events.enabled) log.events.write('[%s] %s', this.label, event);
    return this.dispatch(event, { ...this.context(), ...details }) !== UNHANDLED;
  }
}

/** Checks an error while the caller can still be told that it is wrong. */
export function checked_error(error: AmqpError | undefined): AmqpError | undefined {
  if (error == null) return undefined;
  if (typeof error !== 'object')
    throw new TypeError('an error is an object with a condition and a description');
  const checked = definitions.error.create({
    condition: error.condition ?? 'amqp:internal-error',
    description: error.description ?? (error instanceof Error ? error.message : undefined),
    info: error.info,
  });
  encode_value(checked);
  return checked;
}
