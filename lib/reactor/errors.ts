// The errors of endpoints and of waits. Each carries the peer's condition, when the peer gave one.

import { Composite, type_of } from '../codec/composite';
import { error_text, ReactorError, type AmqpError } from '../codec/errors';
import type { DeliveryOutcome } from '../codec/outcomes';

/** An error as JSON. */
export interface SimpleError {
  type: string;
  code: string;
  message: string;
}

class EndpointError extends ReactorError {
  /** The property that holds the endpoint is not enumerable, so that printing the error cannot print a password. */
  constructor(error: AmqpError, kind: string, endpoint: unknown, cause?: unknown) {
    super(error.description ?? error.condition ?? `the ${kind} is closed`, error.condition, {
      info: error.info,
      cause,
    });
    Object.defineProperty(this, kind, { value: endpoint });
  }

  toJSON(): SimpleError {
    return { type: this.name, code: this.condition ?? '', message: this.message };
  }
}

export class ConnectionError extends EndpointError {
  override name = 'ConnectionError';
  declare readonly connection: any;

  constructor(error: AmqpError, connection: unknown, cause?: unknown) {
    super(error, 'connection', connection, cause);
  }
}

export function connection_lost(connection: unknown, cause: Error | undefined): ConnectionError {
  const description = `the connection failed: ${cause ? error_text(cause) : 'its transport closed'}`;
  return new ConnectionError({ condition: (cause as AmqpError)?.condition, description }, connection, cause);
}

export class SessionError extends EndpointError {
  override name = 'SessionError';
  declare readonly session: any;

  constructor(error: AmqpError, session: unknown) {
    super(error, 'session', session);
  }
}

export class LinkError extends EndpointError {
  override name = 'LinkError';
  declare readonly link: any;

  constructor(error: AmqpError, link: unknown) {
    super(error, 'link', link);
  }
}

/** A message got an outcome other than `accepted`. */
export class DeliveryError extends ReactorError {
  override name = 'DeliveryError';

  /** `outcome` is undefined if the peer settled the message without giving one. */
  constructor(readonly outcome: DeliveryOutcome | undefined) {
    const error: AmqpError = outcome?.error ?? {};
    const kind = outcome instanceof Composite ? type_of(outcome).composite_type : 'settled with no outcome';
    const reason = error.description ?? error.condition;
    super(`the message was ${kind}${reason ? `: ${reason}` : ''}`, error.condition, { info: error.info });
  }
}

/** A message had left when its link or transport ended, so the peer may or may not have it. */
export class OutcomeUnknownError extends ReactorError {
  override name = 'OutcomeUnknownError';

  constructor(cause: ReactorError) {
    super(`outcome unknown: ${error_text(cause)}`, cause.condition, { cause, info: cause.info });
  }
}

/** A streamed body will not be completed. */
export class StreamError extends ReactorError {
  override name = 'StreamError';
}

/** A transaction was refused or rolled back, or is no longer open. */
export class TransactionError extends ReactorError {
  override name = 'TransactionError';
}

/** The responder's handler failed. */
export class RequestError extends ReactorError {
  override name = 'RequestError';
}

/** A wait was given up. */
class CancelledError extends ReactorError {
  /** From `deliver`: true if the message was taken back unsent, and false if it may still arrive. */
  declare readonly withdrawn?: boolean;
}

export class TimeoutError extends CancelledError {
  override name = 'TimeoutError';
}

/** A wait's signal was aborted. `cause` is the signal's reason. */
export class AbortError extends CancelledError {
  override name = 'AbortError';
}
