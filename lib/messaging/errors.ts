// The errors of endpoints. Each carries the peer's condition, when the peer gave one.

import { ReactorError, type AmqpError } from '../codec/errors';

/** An error as JSON. */
export interface SimpleError {
  type: string;
  code: string;
  message: string;
}

class EndpointError extends ReactorError {
  /** The endpoint is kept out of sight, since printing it would print its options. */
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
