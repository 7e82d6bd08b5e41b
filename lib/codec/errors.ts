/** The fields of an AMQP error, as given to `close` or `reject` and as received from a peer. */
export interface AmqpError {
  /** The error's symbolic name. `amqp:internal-error` is sent if it is absent. */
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

/** A value that is valid AMQP, but exceeds one of the decoder's limits. */
export class DecodeLimitError extends DecodeError {}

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

/** The most errors that `error_text` includes, since a chain of causes may be circular or very long. */
const ERRORS_SHOWN = 16;

/** The text of anything thrown, with that of its `cause` and of the `errors` that it gathers. It never throws. */
export function error_text(thrown: unknown, seen = new Set<unknown>()): string {
  if (seen.has(thrown) || seen.size >= ERRORS_SHOWN) return '';
  seen.add(thrown);
  try {
    if (typeof thrown !== 'object' || thrown === null) return String(thrown);
    const { message, description, condition, code, name, cause, errors } = thrown as Record<string, unknown>;
    const own = [message, description, condition].find(is_text);
    // A ReactorError already says what is safe to say of its cause, whose own text may hold credentials.
    if (own && thrown instanceof ReactorError) return own;
    const nested = [...(Array.isArray(errors) ? errors : []), cause]
      .map((inner) => (inner == null ? '' : error_text(inner, seen)))
      .filter((text) => text && !own?.includes(text));
    const text = [own, [...new Set(nested)].join('; ')].filter(is_text).join(': ');
    return text || ([code, name].find(is_text) ?? String(thrown));
  } catch {
    return 'an error with no text';
  }
}

function is_text(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}
