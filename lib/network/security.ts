// Turns options into the mechanisms that each side of a handshake uses.

import { is_thenable } from '../codec/kinds';
import { anonymous_server } from '../sasl/anonymous';
import { external_server } from '../sasl/external';
import { SaslError, type ClientFactory, type ServerFactory } from '../sasl/mechanism';
import { by_name, ClientMechanisms, ServerMechanisms } from '../sasl/mechanisms';
import { has_webcrypto } from '../sasl/scram_crypto';
import { certificate_name, is_encrypted, remote_address, tls_socket_of } from '../transport/certificate';
import { hide_tls_secrets } from '../transport/secrets';
import { is_secure, type Socket } from '../transport/transport';
import type { ClientSecurity, ServerSecurity } from './handshake';
import type { ConnectionOptions, ServerConnectionOptions } from '../reactor/options';
import { NOT_OUR_SOCKET, TLS_OPTIONS, warn_unencrypted, warn_unused } from './unused_security_options';

/** Mechanisms that send a password or a bearer token as it is. */
const CLEARTEXT = ['PLAIN', 'XOAUTH2', 'OAUTHBEARER'];

export function client_security(options: ConnectionOptions, encrypted: () => boolean): ClientSecurity {
  const hostname = options.sasl_init_hostname ?? options.hostname ?? options.servername ?? options.host;
  const mechanisms = options.sasl_enabled === false ? undefined : client_mechanisms(options);
  if (mechanisms && options.sasl_allow_insecure === false) bar_cleartext(mechanisms, options, encrypted);
  return { mechanisms, hostname };
}

/**
 * A barred mechanism keeps its rank, and fails before it sends anything. So a stronger one is still
 * chosen first, and otherwise the user learns why, instead of becoming anonymous.
 */
function bar_cleartext(
  mechanisms: Map<string, ClientFactory>,
  options: ConnectionOptions,
  encrypted: () => boolean,
): void {
  const refuse = (): never => {
    const setting = setting_name('allow_insecure', options);
    throw new SaslError(`it would send a secret in the clear; use TLS, or set ${setting} to true`);
  };
  for (const [name, create] of mechanisms) {
    if (CLEARTEXT.includes(name.toUpperCase()))
      mechanisms.set(name, () => (encrypted() ? create() : refuse()));
  }
}

/** A SASL option as the user wrote it. */
function setting_name(name: string, { connect_file }: ConnectionOptions): string {
  return connect_file ? `sasl.${name} in ${connect_file}` : `sasl_${name}`;
}

/** The names in `sasl_mechanisms`, unless it is a set of mechanisms. */
function listed(given: ConnectionOptions['sasl_mechanisms']): string[] | undefined {
  const names = given && typeof given === 'string' ? given.split(/[\s,]+/).filter(Boolean) : given;
  return Array.isArray(names) ? names.map((name: string) => name.toUpperCase()) : undefined;
}

function client_mechanisms(options: ConnectionOptions): Map<string, ClientFactory> | undefined {
  const { username, password, token, sasl_mechanisms: given } = options;
  const allowed = listed(given);
  if (given && !allowed) {
    // An entry may be the mechanism itself, which then serves every attempt.
    const entries = [...by_name<ClientFactory>(given as object)];
    return new Map(entries.map(([name, entry]) => [name, typeof entry === 'function' ? entry : () => entry]));
  }
  if (password && !username) throw new TypeError('a password needs a username');

  const mechanisms = new ClientMechanisms();
  if (username && password) {
    mechanisms.enable_plain(username, password);
    mechanisms.enable_scram(username, password, options);
  }
  if (username && token) mechanisms.enable_xoauth2(username, token);
  if (token) mechanisms.enable_oauthbearer(token, username);
  if (options.enable_sasl_external || allowed?.includes('EXTERNAL')) mechanisms.enable_external();
  // Credentials that the server cannot take are an error, not a reason to go on without them.
  const anonymous = (username || options.sasl_enabled) && !password && !token;
  if (allowed ? allowed.includes('ANONYMOUS') : anonymous) {
    mechanisms.enable_anonymous(username);
  }

  const usable = [...by_name<ClientFactory>(mechanisms)].filter(([name]) => allowed?.includes(name) ?? true);
  if (allowed && usable.length === 0) {
    const lack = has_webcrypto() ? '' : ' and no WebCrypto';
    throw new TypeError(
      `${setting_name('mechanisms', options)}: none of ${allowed.join(', ')} can be used with the credentials given${lack}`,
    );
  }
  return usable.length > 0 ? new Map(usable) : undefined;
}

export function not_tls(): Error {
  return new Error('the transport option asks for TLS, but the socket is not encrypted');
}

/** Tells of options that a listener cannot honour before its first client comes. */
export function check_listener(options: ServerConnectionOptions): void {
  if (!is_set(options.sasl_server_mechanisms ?? {})) throw not_a_set();
  if (options.server && options.transport!.startsWith('ws')) {
    // Each client is held to `requestCert` as it comes, if the server speaks TLS.
    warn_unused(
      options,
      TLS_OPTIONS.filter((name) => name !== 'requestCert'),
      NOT_OUR_SOCKET,
    );
  } else if (!is_secure(options)) warn_unencrypted(options, options.host);
}

/** A function or a promise has no entries, and so would pass for a set that admits everyone. */
function is_set(mechanisms: unknown): boolean {
  return typeof mechanisms === 'object' && !is_thenable(mechanisms);
}

function not_a_set(): Error {
  return new TypeError('sasl_server_mechanisms must be a set from sasl.server_mechanisms()');
}

/** `given` holds the connection's own options. A container's credentials are for what it dials, and are no mistake. */
export function server_security(
  options: ServerConnectionOptions & { given: ConnectionOptions },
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

  // An ANONYMOUS that the application wrote may refuse some clients, so skipping it must be asked for.
  const anonymous = mechanisms.get('ANONYMOUS');
  const required = !anonymous || Boolean(options.require_sasl ?? anonymous !== anonymous_server);
  const refusal = is_set(set) ? refusal_of(options, socket, encrypted, mechanisms) : not_a_set();
  return { mechanisms, required, refusal, peer: { certificate_name: certificate_name(socket) } };
}

/** Why no client may come in over this socket, which a server of the application's may have accepted. */
function refusal_of(
  options: ServerConnectionOptions,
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

/** A client's options on a server look like a guard, and are none. */
function warn_of_client_options(given: ConnectionOptions, offered: Map<string, ServerFactory>): void {
  const reason =
    'a server admits whoever passes one of its sasl_server_mechanisms, and everyone if it has none';
  const names = listed(given.sasl_mechanisms);
  const is_open = offered.has('ANONYMOUS');
  if (is_open) warn_unused(given, ['password', 'token', 'credentials'], reason);
  if (names ? [...offered.keys()].some((name) => !names.includes(name)) : is_open)
    warn_unused(given, ['sasl_mechanisms'], reason);
}
