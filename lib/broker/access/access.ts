import { sasl, type Connection, type ServerConnectionOptions } from '../../index';
import { login_of, type Logins } from './logins';
import type { Rights } from '../options';
import { Refusal } from '../refusal';
import {
  ALL_RIGHTS,
  grants,
  includes,
  listed_rights,
  NO_RIGHTS,
  USUAL_RIGHTS,
  type Grant,
  type Right,
} from './rights';
import type { Users } from './users';

export type { Right };

const LOGIN_CHANGED = {
  condition: 'amqp:unauthorized-access',
  description: 'the user changed during the login',
};
const USER_DELETED = { condition: 'amqp:unauthorized-access', description: 'the user was deleted' };
/** A client reconnects after this condition, and its links are then checked against the rights that are left. */
const RIGHTS_LOST = { condition: 'amqp:connection:forced', description: 'the user has lost rights' };

/** Who may connect, and what each may do. */
export class Access {
  /** The rights of a client that does not log in, if such clients are admitted. */
  readonly anonymous: Grant | undefined;
  /** The broker's own connections, which its forwarders use. */
  readonly trusted = new WeakSet<Connection>();
  /** A connection that is not here has no rights. */
  private readonly rights = new WeakMap<Connection, Grant>();
  /** The connections of the broker's own users, whose rights follow changes to those users. */
  private readonly of_users = new Set<Connection>();

  constructor(
    private readonly users: Users,
    private readonly logins: Logins,
    anonymous: Rights | undefined,
  ) {
    if (anonymous) this.anonymous = listed_rights(anonymous) ?? USUAL_RIGHTS;
    else this.anonymous = users.is_guarded ? undefined : ALL_RIGHTS;
  }

  /** The options of a connection that make it authenticate. */
  sasl_options(is_secure: boolean, require_sasl: boolean | undefined): ServerConnectionOptions {
    const { is_guarded } = this.users;
    const mechanisms = is_guarded ? this.logins.mechanisms(is_secure) : sasl.server_mechanisms();
    if (this.anonymous) mechanisms.enable_anonymous();
    // With no users, any name and password will do, so that a URL written for another broker works.
    if (!is_guarded) mechanisms.enable_plain(() => true);
    return {
      sasl_server_mechanisms: mechanisms,
      enable_sasl_external: false,
      require_sasl: !this.anonymous || Boolean(require_sasl),
    };
  }

  /** Gives a connection that has just opened its user's name and its rights, or closes it and returns false. */
  admit(connection: Connection): boolean {
    const login = this.users.is_guarded && connection.user !== undefined && login_of(connection.user);
    if (login) connection.user = login.name;
    const rights = login ? this.logins.rights_of(login) : this.anonymous;
    if (!rights) {
      connection.close(LOGIN_CHANGED);
      return false;
    }
    this.rights.set(connection, rights);
    if (login && 'serial' in login) {
      const forget = (): boolean => this.of_users.delete(connection);
      this.of_users.add(connection);
      connection.closed().then(forget, forget);
    }
    return true;
  }

  /** The rights of a client that logs in outside SASL, or nothing if it is refused. Rejects if `authenticate` fails. */
  async rights_by_password(name: string, password: string): Promise<Grant | undefined> {
    if (!this.users.is_guarded) return this.anonymous;
    const login = name && password ? await this.logins.by_password(name, password) : undefined;
    return login && this.logins.rights_of(login);
  }

  /** Gives a user's connections its new rights. Their links were checked against the old, so any loss closes them. */
  on_user_changed(name: string): void {
    const rights = this.users.get(name)?.rights;
    for (const connection of this.of_users) {
      if (connection.user !== name) continue;
      if (rights && includes(rights, this.rights_of(connection))) {
        this.rights.set(connection, rights);
      } else {
        this.rights.delete(connection);
        this.of_users.delete(connection);
        connection.close(rights ? RIGHTS_LOST : USER_DELETED);
      }
    }
  }

  allows(connection: Connection, right: Right, address: string): boolean {
    return grants(this.rights_of(connection), right, address);
  }

  /** Whether the client has this right on at least one address. */
  has_any(connection: Connection, right: Right): boolean {
    return this.rights_of(connection)[right].length > 0;
  }

  require(connection: Connection, right: Right, address: string): void {
    if (!this.allows(connection, right, address)) throw unauthorized(connection, `${right} ${address}`);
  }

  /** Whether the client is anonymous on a broker that has users. Such a client may leave nothing behind. */
  is_guest(connection: Connection): boolean {
    return this.users.is_guarded && connection.user === undefined && !this.trusted.has(connection);
  }

  /** With no `users`, a name proves nothing, and all clients count as one user. */
  is_same_user(a: Connection, b: Connection): boolean {
    return !this.users.is_guarded || a.user === b.user;
  }

  rights_of(connection: Connection): Grant {
    return this.rights.get(connection) ?? (this.trusted.has(connection) ? ALL_RIGHTS : NO_RIGHTS);
  }
}

export function unauthorized({ user }: Connection, action: string): Refusal {
  return new Refusal('unauthorized-access', `${user ?? 'an anonymous client'} has no right to ${action}`);
}
