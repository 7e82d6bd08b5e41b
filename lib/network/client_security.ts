// Turns a client's options into the SASL mechanisms that its handshake may use.

import { FULL_BUILD } from '../full_build';
import { CAN_SERVE } from '../platform';
import { SaslError, type ClientFactory } from '../sasl/mechanism';
import { by_name, ClientMechanisms } from '../sasl/mechanism_sets';
import type { Login } from '../sasl/refusals';
import { has_webcrypto } from '../sasl/scram_crypto';
import type { ClientSecurity } from './handshake';
import type { DialOptions } from './options';

/** Mechanisms that send a password or a bearer token as it is. */
export const CLEARTEXT = ['PLAIN', 'XOAUTH2', 'OAUTHBEARER'];

export function client_security(options: DialOptions, encrypted: () => boolean): ClientSecurity {
  const hostname = options.sasl_init_hostname ?? options.hostname ?? options.servername ?? options.host;
  const mechanisms = options.sasl_enabled === false ? undefined : client_mechanisms(options);
  if (mechanisms && !options.sasl_allow_insecure) {
    // A server that offers only PLAIN has not asked for a token, so without TLS that takes the user's consent.
    const barred =
      options.sasl_allow_insecure === false ? CLEARTEXT : sends_token_as_password(options) ? ['PLAIN'] : [];
    bar_cleartext(mechanisms, barred, options, encrypted);
  }
  return FULL_BUILD ? { mechanisms, hostname, login: login_of(options) } : { mechanisms, hostname };
}

function login_of({ username, password, token }: DialOptions): Login | undefined {
  if (password) return 'password';
  if (token) return 'token';
  return username ? 'username' : undefined;
}

/**
 * A barred mechanism keeps its rank, and fails before it sends anything. So a stronger one is still
 * chosen first, and otherwise the user learns why, instead of becoming anonymous.
 */
function bar_cleartext(
  mechanisms: Map<string, ClientFactory>,
  barred: string[],
  options: DialOptions,
  encrypted: () => boolean,
): void {
  const refuse = (): never => {
    const setting = setting_name('allow_insecure', options);
    throw new SaslError(`it would send a secret in the clear; use TLS, or set ${setting} to true`);
  };
  for (const [name, create] of mechanisms) {
    if (barred.includes(name.toUpperCase())) mechanisms.set(name, () => (encrypted() ? create() : refuse()));
  }
}

/**
 * Whether PLAIN carries the token, which is the only way that RabbitMQ takes one. A set of mechanisms is used as it
 * is, and a list with ANONYMOUS has said what to do where the token cannot go.
 */
function sends_token_as_password({ password, token, sasl_mechanisms: given }: DialOptions): boolean {
  return Boolean(token) && !password && (!given || mechanism_names(given)?.includes('ANONYMOUS') === false);
}

/** The name of a SASL option as the user wrote it, in code or in connect.json, for an error to quote. */
function setting_name(name: string, { connect_file }: DialOptions): string {
  return CAN_SERVE && connect_file ? `sasl.${name} in ${connect_file}` : `sasl_${name}`;
}

/** The names in `sasl_mechanisms`, unless it is a set of mechanisms. */
export function mechanism_names(given: DialOptions['sasl_mechanisms']): string[] | undefined {
  const names = given && typeof given === 'string' ? given.split(/[\s,]+/).filter(Boolean) : given;
  return Array.isArray(names) ? names.map((name: string) => name.toUpperCase()) : undefined;
}

function client_mechanisms(options: DialOptions): Map<string, ClientFactory> | undefined {
  const { username, password, token, sasl_mechanisms: given } = options;
  const allowed = mechanism_names(given);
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
  if (sends_token_as_password(options)) mechanisms.enable_plain(username ?? '', token!);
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
