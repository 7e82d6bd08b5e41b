// The sets of mechanisms that a client or a server enables. Each mechanism is a property with its SASL
// name, so an application adds its own by assignment.

import { is_js_map } from '../codec/builtin_kinds';
import { CAN_SERVE } from '../platform';
import { anonymous_client, anonymous_server } from './anonymous';
import { external_client, external_server } from './external';
import type { ClientFactory, ServerFactory } from './mechanism';
import { oauthbearer_client } from './oauthbearer_client';
import { oauthbearer_server, type BearerCheck } from './oauthbearer_server';
import { plain_client, plain_server, type PasswordCheck } from './plain';
import { scram_client, type ScramLimits } from './scram_client';
import { has_webcrypto, SCRAM_HASHES } from './scram_crypto';
import { scram_keys, scram_servers, type ScramLookup, type ScramServerOptions } from './scram_server';
import { xoauth2_client, xoauth2_server, type TokenCheck } from './xoauth2';

export class ClientMechanisms {
  [name: string]: any;

  enable_anonymous(trace?: string): void {
    this.ANONYMOUS = () => anonymous_client(trace);
  }

  enable_plain(username: string, password: string): void {
    this.PLAIN = () => plain_client(username, password);
  }

  enable_external(): void {
    this.EXTERNAL = external_client;
  }

  enable_xoauth2(username: string, token: string): void {
    if (!username || !token) throw new TypeError('XOAUTH2 needs a username and a token');
    this.XOAUTH2 = () => xoauth2_client(username, token);
  }

  /** Adds OAUTHBEARER. `username`, if given, is the user to act as. */
  enable_oauthbearer(token: string, username?: string): void {
    if (!token) throw new TypeError('OAUTHBEARER needs a token');
    this.OAUTHBEARER = () => oauthbearer_client(token, username);
  }

  /** Adds SCRAM with each hash, or nothing where there is no WebCrypto. */
  enable_scram(username: string, password: string, limits?: ScramLimits): void {
    if (!username || !password) throw new TypeError('SCRAM needs a username and a password');
    if (!has_webcrypto()) return;
    for (const hash of SCRAM_HASHES)
      this[`SCRAM-${hash}`] = () => scram_client(hash, username, password, limits);
  }
}

export class ServerMechanisms {
  [name: string]: any;

  enable_anonymous(): void {
    this.ANONYMOUS = anonymous_server;
  }

  /** `check` admits a client by returning, or resolving to, true. */
  enable_plain(check: PasswordCheck): void {
    require_function(check, 'enable_plain');
    this.PLAIN = () => plain_server(check);
  }

  /** Admits clients whose TLS certificate was verified. */
  enable_external(): void {
    this.EXTERNAL = external_server;
  }

  enable_xoauth2(check: TokenCheck): void {
    require_function(check, 'enable_xoauth2');
    this.XOAUTH2 = () => xoauth2_server(check);
  }

  /** `check` admits a client by returning, or resolving to, the name of the token's user. */
  enable_oauthbearer(check: BearerCheck): void {
    require_function(check, 'enable_oauthbearer');
    this.OAUTHBEARER = () => oauthbearer_server(check);
  }

  /** `lookup` returns, or resolves to, a user's password or the keys from `sasl.scram_keys`. */
  enable_scram(lookup: ScramLookup, options?: ScramServerOptions): void {
    require_function(lookup, 'enable_scram');
    Object.assign(this, scram_servers(lookup, options));
  }
}

function require_function(check: unknown, method: string): void {
  if (typeof check !== 'function') throw new TypeError(`${method} needs a function that checks credentials`);
}

/**
 * The mechanisms of a set as a map, in which a name from the peer cannot find a member such as
 * `constructor`. An entry that is not a function is kept, and fails when chosen, because dropping it could
 * leave a server with no mechanisms and so open to all.
 */
export function by_name<F extends ClientFactory | ServerFactory>(mechanisms: object): Map<string, F> {
  const entries = is_js_map(mechanisms) ? [...(mechanisms as Map<string, F>)] : mechanism_entries(mechanisms);
  return new Map(entries.filter(([, factory]) => factory != null));
}

/**
 * A set's own entries, and those inherited ones that are named in capitals, as mechanisms are (RFC 4422,
 * 3.1).
 */
function mechanism_entries(mechanisms: Record<string, any>): [string, any][] {
  const names = Object.keys(mechanisms);
  for (let level = mechanisms; (level = Object.getPrototypeOf(level));) {
    names.push(...Object.getOwnPropertyNames(level).filter((name) => /^[A-Z][A-Z\d_-]*$/.test(name)));
  }
  return names.map((name) => [name, mechanisms[name]]);
}

const server_side = {
  server_mechanisms: (): ServerMechanisms => new ServerMechanisms(),
  server_add_external: <M extends object>(mechanisms: M): M =>
    Object.assign(mechanisms, { EXTERNAL: external_server }),
  scram_keys,
};

export const sasl = {
  client_mechanisms: (): ClientMechanisms => new ClientMechanisms(),
  ...(CAN_SERVE ? server_side : ({} as typeof server_side)),
};
