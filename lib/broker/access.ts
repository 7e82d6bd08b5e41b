import { createHash, timingSafeEqual } from 'node:crypto';
import { sasl, type Connection, type ServerConnectionOptions, type ServerMechanism } from '../index';
import type { BrokerOptions, Rights, UserOptions } from './options';
import { covers } from './address_pattern';
import { Refusal } from './refusal';

export type Right = keyof Rights;

const EVERYWHERE = ['#'];
const ALL_RIGHTS: Rights = { send: EVERYWHERE, receive: EVERYWHERE, manage: EVERYWHERE };
const USUAL_RIGHTS: Rights = { send: EVERYWHERE, receive: EVERYWHERE };

/** Who may connect, and what each may do. */
export class Access {
  /** A `#` field, so that nothing that prints or serialises a broker finds a password. */
  readonly #users: Map<string, UserOptions> | undefined;
  private readonly anonymous: Rights | undefined;
  /** The broker's own connections, which its forwarders use. */
  readonly trusted = new WeakSet<Connection>();

  constructor({ users, anonymous }: BrokerOptions) {
    // An empty `users` admits no one, whereas leaving the option out admits everyone.
    this.#users = users && new Map(Object.entries(users));
    this.anonymous = anonymous ?? (users ? undefined : ALL_RIGHTS);
  }

  /** The options of a connection that make it authenticate. */
  sasl_options(is_secure: boolean, require_sasl: boolean | undefined): ServerConnectionOptions {
    const users = this.#users;
    const mechanisms = sasl.server_mechanisms();
    if (users) {
      mechanisms.enable_scram((name: string) => users.get(name)?.password || undefined);
      mechanisms.enable_plain((name, password) => is_password(users.get(name)?.password, password));
      if (is_secure) mechanisms.EXTERNAL = (peer: { certificate_name?: string }) => this.external(peer);
    }
    if (this.anonymous) mechanisms.enable_anonymous();
    // With no users, any name and password will do, so that a URL written for another broker works.
    if (!users) mechanisms.enable_plain(() => true);
    return {
      sasl_server_mechanisms: mechanisms,
      enable_sasl_external: false,
      require_sasl: !this.anonymous || Boolean(require_sasl),
    };
  }

  allows(connection: Connection, right: Right, address: string): boolean {
    // Rights on a topic cover its named subscriptions, but a pattern for `a/#` must not match `a::x/y`.
    const [topic] = address.split('::');
    return this.patterns(connection, right).some((pattern) => pattern === address || covers(pattern, topic));
  }

  /** Whether the client has this right on at least one address. */
  has_any(connection: Connection, right: Right): boolean {
    return this.patterns(connection, right).length > 0;
  }

  require(connection: Connection, right: Right, address: string): void {
    if (!this.allows(connection, right, address)) throw unauthorized(connection, `${right} ${address}`);
  }

  /** Whether the client is anonymous on a broker that has users. Such a client may leave nothing behind. */
  is_guest(connection: Connection): boolean {
    return this.#users !== undefined && connection.user === undefined && !this.trusted.has(connection);
  }

  /** With no `users`, a name proves nothing, and all clients count as one user. */
  is_same_user(a: Connection, b: Connection): boolean {
    return this.#users === undefined || a.user === b.user;
  }

  private patterns(connection: Connection, right: Right): string[] {
    if (this.trusted.has(connection)) return EVERYWHERE;
    const { user } = connection;
    const rights = this.#users && user !== undefined ? this.#users.get(user) : this.anonymous;
    if (!rights) return [];
    return (rights.send || rights.receive || rights.manage ? rights : USUAL_RIGHTS)[right] ?? [];
  }

  /** The library's EXTERNAL, for those users only who may log in by certificate. */
  private external(peer: { certificate_name?: string }): ServerMechanism {
    const name = peer.certificate_name;
    const certificate_name = name !== undefined && this.#users!.get(name)?.certificate ? name : undefined;
    return sasl.server_add_external(sasl.server_mechanisms()).EXTERNAL({ certificate_name });
  }
}

export function unauthorized({ user }: Connection, action: string): Refusal {
  return new Refusal('unauthorized-access', `${user ?? 'an anonymous client'} has no right to ${action}`);
}

/** Compares in constant time, so that timing reveals neither the password nor whether the user exists. */
function is_password(known: string | undefined, given: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(known ?? ''), digest(given)) && Boolean(known);
}
