import { ReactorError } from '../codec/errors';
import type { Bytes } from '../platform';

export type Eventually<T> = T | Promise<T>;

/** What a mechanism sends: bytes, text, or nothing. */
export type SaslData = Uint8Array | string | undefined | null | void;
export type SaslCallback = (error?: unknown, response?: SaslData) => void;

/** The client's side of one exchange. A step answers by its return value or through its callback. */
export interface ClientMechanism {
  start(callback: SaslCallback): Eventually<SaslData>;
  step?(challenge: Bytes, callback: SaslCallback): Eventually<SaslData>;
  /** Called when the server reports success. Throw to refuse the server. */
  finish?(additional_data: Bytes | undefined): Eventually<void>;
}

/** The server's side of one exchange. Each step answers with a challenge, until it sets `outcome`. */
export interface ServerMechanism {
  /** True admits the client, and false refuses it. */
  outcome?: boolean;
  /** Who the client is, for `connection.user`. */
  username?: string;
  start(
    response: Bytes | undefined,
    hostname: string | undefined,
    callback: SaslCallback,
  ): Eventually<SaslData>;
  step?(response: Bytes, callback: SaslCallback): Eventually<SaslData>;
}

/** What a server mechanism may learn of its connection. */
export interface SaslPeer {
  /** The subject's common name, if the client showed a certificate that was verified. */
  certificate_name: string | undefined;
}

export type ClientFactory = () => ClientMechanism;
export type ServerFactory = (peer: SaslPeer) => ServerMechanism;

/**
 * A server mechanism in which the client speaks first, and every message goes to `step`. A client that
 * sent no initial response is prompted with an empty challenge (RFC 4422, section 5).
 */
export function client_first(
  step: (this: ServerMechanism, response: Bytes, hostname: string | undefined) => Eventually<SaslData>,
): ServerMechanism {
  let virtual_host: string | undefined;
  return {
    start(response, hostname) {
      virtual_host = hostname;
      return response === undefined ? '' : step.call(this, response, hostname);
    },
    step(response) {
      return step.call(this, response, virtual_host);
    },
  };
}

/** The names of the outcome codes (part 5, section 5.3.3.6), indexed by code. */
export const OUTCOMES = ['ok', 'auth', 'sys', 'sys-perm', 'sys-temp'] as const;
export const OK = 0;
export const AUTH = 1;
export const SYS = 2;
export const SYS_TEMP = 4;

/** Authentication failed. The description never holds a credential. */
export class SaslError extends ReactorError {
  override name = 'SaslError';
  /** Whether trying again could help. */
  readonly transient: boolean;

  constructor(description: string, code: number = AUTH, cause?: unknown) {
    super(description, code === AUTH ? 'amqp:unauthorized-access' : 'amqp:internal-error', { cause });
    this.transient = code === SYS || code === SYS_TEMP;
  }
}
