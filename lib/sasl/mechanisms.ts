// Sets of mechanisms. Each own property is one, by name, so an application adds its own by assignment.

import { anonymous_client, anonymous_server } from './anonymous';
import { external_client, external_server } from './external';
import type { ClientFactory, ServerFactory } from './mechanism';
import { plain_client, plain_server, type PasswordCheck } from './plain';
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
}

function require_function(check: unknown, method: string): void {
  if (typeof check !== 'function') throw new TypeError(`${method} needs a function that checks credentials`);
}

/**
 * The mechanisms of a set. Names are the peer's text, so they are looked up in a map. An entry that is
 * no factory stays, and fails when chosen: leaving it out could leave a server open to all.
 */
export function by_name<F extends ClientFactory | ServerFactory>(mechanisms: object): Map<string, F> {
  const entries = mechanisms instanceof Map ? [...mechanisms] : Object.entries(mechanisms);
  return new Map(entries.filter(([, factory]) => factory != null));
}

export const sasl = {
  client_mechanisms: (): ClientMechanisms => new ClientMechanisms(),
  server_mechanisms: (): ServerMechanisms => new ServerMechanisms(),
  server_add_external: <M extends object>(mechanisms: M): M =>
    Object.assign(mechanisms, { EXTERNAL: external_server }),
};
