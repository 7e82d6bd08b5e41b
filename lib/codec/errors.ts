/** The fields of an AMQP error, as given to `close` or `reject` and as received from a peer. */
export interface AmqpError {
  /** Sent as `amqp:internal-error` if absent. */
  condition?: string;
  description?: string;
  info?: any;
  /** On a received error, its fields as AMQP values. */
  value?: any[];
}

/** The base of every error that this library raises about AMQP. */
export class ReactorError extends Error {
  override name = 'ReactorError';
  /** An AMQP error condition, such as `amqp:not-found`. */
  readonly condition: string | undefined;
  readonly description: string;
  declare readonly info?: any;

  constructor(description: string, condition?: string, options?: { cause?: unknown; info?: unknown }) {
    super(description, options?.cause === undefined ? undefined : { cause: options.cause });
    this.condition = condition;
    this.description = description;
    if (options?.info != null) this.info = options.info;
  }
}

/** The peer broke the protocol or passed a limit. */
export class ProtocolError extends ReactorError {
  override name = 'ProtocolError';
}

/** Bytes that are not a valid AMQP value. */
export class DecodeError extends ProtocolError {
  override name = 'DecodeError';

  constructor(description: string) {
    super(description, 'amqp:decode-error');
  }
}

const PATH_STEPS_SHOWN = 8;

/** The application gave a value that AMQP cannot carry. */
export class EncodeError extends TypeError {
  override name = 'EncodeError';
  /** The fields, keys and indexes that lead to the value, outermost first. */
  readonly path: (string | number)[] = [];
  private readonly reason: string;

  constructor(reason: string) {
    super(reason);
    this.reason = reason;
  }

  /** @internal Adds a step to the path as the encoder unwinds. Other errors pass through. */
  static within(error: unknown, step: string | number): unknown {
    if (error instanceof EncodeError) {
      const { path } = error;
      const before = error.message;
      path.unshift(step);
      const shown = path.slice(0, PATH_STEPS_SHOWN).map((s) => (typeof s === 'number' ? `[${s}]` : `.${s}`));
      const more = path.length > PATH_STEPS_SHOWN ? '...' : '';
      error.message = `${shown.join('').replace(/^\./, '')}${more}: ${error.reason}`;
      error.stack = error.stack?.replace(before, () => error.message);
    }
    return error;
  }
}
