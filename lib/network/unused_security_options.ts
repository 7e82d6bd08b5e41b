// Programs share one set of options between plain and TLS addresses, and between clients and listeners.
// So a security option that cannot apply where it was given raises a warning, and not an error.

import type { AnyFields } from '../codec/field_types';
import { CAN_SERVE, warn } from '../platform';

/** The TLS options that prove who this side is, or that narrow which peers it takes. */
export const TLS_OPTIONS = CAN_SERVE
  ? `ca cert key pfx passphrase crl secureContext requestCert checkServerIdentity
  pskCallback SNICallback minVersion maxVersion ciphers sigalgs ecdhCurve minDHSize secureOptions
  secureProtocol`.split(/\s+/)
  : ['ca', 'cert', 'key', 'pfx'];

const warned = new Set<string>();

/** Warns of those of the named options that are set. The same warning is given once in a process. */
export function warn_unused(options: AnyFields, names: string[], reason: string): void {
  const unused = names.filter((name) => options[name]);
  const text = `amqp-reactor ignores ${unused.join(', ')}: ${reason}`;
  if (unused.length === 0 || warned.has(text)) return;
  warned.add(text);
  warn(text, 'AMQP_UNUSED_SECURITY_OPTION');
}

/**
 * Warns of TLS options on a plain transport. For traffic that stays on this machine, only `requestCert` is
 * worth a warning.
 */
export function warn_unencrypted(options: AnyFields, host: string | undefined): void {
  const is_local =
    options.transport === 'inproc' || /^(localhost|\[?::1]?|(::ffff:)?127(\.\d+){3})$/i.test(host ?? '');
  const reason = 'the connection is not encrypted; only amqps://, wss:// or transport turns TLS on';
  warn_unused(options, is_local ? ['requestCert'] : TLS_OPTIONS, reason);
}

export const NOT_OUR_SOCKET = 'TLS options must be given to whatever makes the socket';
