// Turns options into the mechanisms that each side of a handshake uses.

import { anonymous_server } from '../sasl/anonymous';
import { external_server } from '../sasl/external';
import type { ClientFactory, ServerFactory } from '../sasl/mechanism';
import { by_name, ClientMechanisms } from '../sasl/mechanisms';
import { certificate_name } from '../transport/certificate';
import type { Socket } from '../transport/transport';
import type { ClientSecurity, ServerSecurity } from './handshake';
import type { ConnectionOptions, ServerConnectionOptions } from './options';

export function client_security(options: ConnectionOptions): ClientSecurity {
  const hostname = options.sasl_init_hostname ?? options.hostname ?? options.servername ?? options.host;
  return { mechanisms: client_mechanisms(options), hostname };
}

function client_mechanisms(options: ConnectionOptions): Map<string, ClientFactory> | undefined {
  const { username, password, token, sasl_mechanisms: given } = options;
  const names = typeof given === 'string' ? given.split(/[\s,]+/).filter(Boolean) : given;
  if (names != null && !Array.isArray(names)) return by_name(names);
  if ((password || token) && !username) throw new TypeError('a password or a token needs a username');

  const allowed = names?.map((name: string) => name.toUpperCase());
  const mechanisms = new ClientMechanisms();
  if (username && password) mechanisms.enable_plain(username, password);
  if (username && token) mechanisms.enable_xoauth2(username, token);
  if (options.enable_sasl_external || allowed?.includes('EXTERNAL')) mechanisms.enable_external();
  // Credentials that the server cannot take are an error, not a reason to go on without them.
  if (allowed ? allowed.includes('ANONYMOUS') : username && !password && !token) {
    mechanisms.enable_anonymous(username);
  }

  const usable = [...by_name<ClientFactory>(mechanisms)].filter(([name]) => allowed?.includes(name) ?? true);
  if (allowed && usable.length === 0) {
    throw new TypeError(
      `sasl_mechanisms: none of ${allowed.join(', ')} can be used with the credentials given`,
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
