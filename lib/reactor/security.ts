// Turns options into the mechanisms that each side of a handshake uses.

import { anonymous_server } from '../sasl/anonymous';
import { external_server } from '../sasl/external';
import { SaslError, type ClientFactory, type ServerFactory } from '../sasl/mechanism';
import { by_name, ClientMechanisms } from '../sasl/mechanisms';
import { has_webcrypto } from '../sasl/scram_crypto';
import { certificate_name } from '../transport/certificate';
import { is_secure, type Socket } from '../transport/transport';
import type { ClientSecurity, ServerSecurity } from './handshake';
import type { ConnectionOptions, ServerConnectionOptions } from './options';

/** Mechanisms that send a password or a bearer token as it is. */
const CLEARTEXT = ['PLAIN', 'XOAUTH2', 'OAUTHBEARER'];

export function client_security(options: ConnectionOptions): ClientSecurity {
  const hostname = options.sasl_init_hostname ?? options.hostname ?? options.servername ?? options.host;
  const mechanisms = options.sasl_enabled === false ? undefined : client_mechanisms(options);
  if (mechanisms && options.sasl_allow_insecure === false && !is_secure(options))
    bar_cleartext(mechanisms, options);
  return { mechanisms, hostname };
}

/**
 * A barred mechanism keeps its rank, and fails before it sends anything. So a stronger one is still
 * chosen first, and otherwise the user learns why, instead of becoming anonymous.
 */
function bar_cleartext(mechanisms: Map<string, ClientFactory>, options: ConnectionOptions): void {
  const refuse = (): never => {
    const setting = setting_name('allow_insecure', options);
    throw new SaslError(`it would send a secret in the clear; use TLS, or set ${setting} to true`);
  };
  for (const name of CLEARTEXT) if (mechanisms.has(name)) mechanisms.set(name, refuse);
}

/** A SASL option as the user wrote it. */
function setting_name(name: string, { connect_file }: ConnectionOptions): string {
  return connect_file ? `sasl.${name} in ${connect_file}` : `sasl_${name}`;
}

function client_mechanisms(options: ConnectionOptions): Map<string, ClientFactory> | undefined {
  const { username, password, token, sasl_mechanisms: given } = options;
  const names = typeof given === 'string' ? given.split(/[\s,]+/).filter(Boolean) : given;
  if (names != null && !Array.isArray(names)) return by_name(names);
  if (password && !username) throw new TypeError('a password needs a username');

  const allowed = names?.map((name: string) => name.toUpperCase());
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

export function server_security(
  options: ServerConnectionOptions,
  configured: object,
  socket: Socket,
): ServerSecurity {
  const mechanisms = by_name<ServerFactory>(options.sasl_server_mechanisms ?? configured);
  if (options.enable_sasl_external) mechanisms.set('EXTERNAL', external_server);
  const open_to_all = mechanisms.size === 0;
  if (open_to_all) mechanisms.set('ANONYMOUS', anonymous_server);
  const required = !mechanisms.has('ANONYMOUS') || (options.require_sasl ?? !open_to_all);
  return { mechanisms, required, peer: { certificate_name: certificate_name(socket) } };
}
