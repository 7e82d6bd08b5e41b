// Turns a listener's options into the SASL mechanisms that it offers, and decides which sockets it turns away.

import { is_thenable } from '../codec/builtin_kinds';
import { anonymous_server } from '../sasl/anonymous';
import { external_server } from '../sasl/external';
import type { ServerFactory } from '../sasl/mechanism';
import { by_name, ServerMechanisms } from '../sasl/mechanism_sets';
import { certificate_name, is_encrypted, remote_address, tls_socket_of } from '../transport/certificate';
import { hide_tls_secrets } from '../transport/secrets';
import { is_secure, type Socket } from '../transport/transport';
import { CLEARTEXT, mechanism_names, not_tls } from './client_security';
import type { ServerSecurity } from './handshake';
import type { DialOptions, ListenOptions } from './options';
import { NOT_OUR_SOCKET, TLS_OPTIONS, warn_unencrypted, warn_unused } from './unused_security_options';

/** Throws or warns about options that a listener cannot honour, without waiting for its first client. */
export function check_listener(options: ListenOptions): void {
  if (!is_mechanism_set(options.sasl_server_mechanisms ?? {})) throw not_a_set();
  if (options.server && options.transport!.startsWith('ws')) {
    // `requestCert` does apply to the application's HTTPS server, since `refusal_of` checks each client's
    // certificate.
    warn_unused(
      options,
      TLS_OPTIONS.filter((name) => name !== 'requestCert'),
      NOT_OUR_SOCKET,
    );
  } else if (!is_secure(options)) warn_unencrypted(options, options.host);
}

/** A function or a promise has no entries, and so would pass for a set that admits everyone. */
function is_mechanism_set(mechanisms: unknown): boolean {
  return typeof mechanisms === 'object' && !is_thenable(mechanisms);
}

function not_a_set(): Error {
  return new TypeError('sasl_server_mechanisms must be a set from sasl.server_mechanisms()');
}

/**
 * Only the connection's own options, in `given`, draw warnings: a container's credentials are for the
 * connections that it dials.
 */
export function server_security(
  options: ListenOptions & { given: DialOptions },
  configured: object,
  socket: Socket,
): ServerSecurity {
  const { given } = options;
  const misnamed = given.sasl_mechanisms instanceof ServerMechanisms ? given.sasl_mechanisms : undefined;
  const set = options.sasl_server_mechanisms ?? misnamed ?? configured ?? {};
  const mechanisms = by_name<ServerFactory>(set);
  if (options.enable_sasl_external) mechanisms.set('EXTERNAL', external_server);
  if (mechanisms.size === 0) mechanisms.set('ANONYMOUS', anonymous_server);
  if (set !== misnamed) warn_of_client_options(given, mechanisms);

  const encrypted = is_encrypted(socket) ?? is_secure(options);
  if (!encrypted) warn_unencrypted(options, remote_address(socket) ?? 'localhost');
  if (!encrypted && given.sasl_allow_insecure === false)
    for (const name of CLEARTEXT) mechanisms.delete(name);
  const tls_socket = tls_socket_of(socket);
  if (tls_socket) hide_tls_secrets(tls_socket);

  // An ANONYMOUS mechanism that the application wrote may refuse some clients, so by default none may skip SASL to
  // avoid it.
  const anonymous = mechanisms.get('ANONYMOUS');
  const required = !anonymous || Boolean(options.require_sasl ?? anonymous !== anonymous_server);
  const refusal = is_mechanism_set(set) ? refusal_of(options, socket, encrypted, mechanisms) : not_a_set();
  return { mechanisms, required, refusal, peer: { certificate_name: certificate_name(socket) } };
}

/**
 * Why the client on this socket must be turned away, if it must. The application's own server may have
 * accepted it unchecked.
 */
function refusal_of(
  options: ListenOptions,
  socket: Socket,
  encrypted: boolean,
  mechanisms: Map<string, ServerFactory>,
): Error | undefined {
  if (is_secure(options) && !encrypted) return not_tls();
  if (
    encrypted &&
    options.requestCert &&
    options.rejectUnauthorized !== false &&
    !tls_socket_of(socket)?.authorized
  )
    return new Error('requestCert is set, but the client showed no certificate that was verified');
  if (mechanisms.size === 0) return new Error('sasl_allow_insecure is false, and every mechanism needs TLS');
  return undefined;
}

/** Warns of a client's options on a server, where they look as if they restrict who is admitted, but do not. */
function warn_of_client_options(given: DialOptions, offered: Map<string, ServerFactory>): void {
  const reason =
    'a server admits whoever passes one of its sasl_server_mechanisms, and everyone if it has none';
  const names = mechanism_names(given.sasl_mechanisms);
  const is_open = offered.has('ANONYMOUS');
  if (is_open) warn_unused(given, ['password', 'token', 'credentials'], reason);
  if (names ? [...offered.keys()].some((name) => !names.includes(name)) : is_open)
    warn_unused(given, ['sasl_mechanisms'], reason);
}
