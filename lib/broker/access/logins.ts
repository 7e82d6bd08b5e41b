// Checks who a client is, against the broker's users and the application's `authenticate`.

import { is_error } from '../../codec/builtin_kinds';
import { section, where } from '../../config/checks';
import { as_setting } from '../../config/settings';
import { sasl, type ServerMechanism } from '../../index';
import { RIGHTS, type BrokerOptions } from '../options';
import { for_scram, is_password } from './password';
import { listed_rights, type Grant } from './rights';
import type { Users } from './users';

/** A client has proved to be one of the broker's users, or `authenticate` has given it rights of its own. */
export type Login = { name: string; serial: number } | { name: string; rights: Grant };

type Mechanisms = ReturnType<typeof sasl.server_mechanisms>;
type Peer = { certificate_name: string | undefined };

/** How long `authenticate` may take, unless half of `connect_timeout` is less. */
const AUTHENTICATE_TIMEOUT = 10_000;

const callback_rights = where(
  section(RIGHTS),
  (rights) => !listed_rights(rights) && 'must list at least one of send, receive and manage',
);

export class Logins {
  readonly #authenticate: BrokerOptions['authenticate'];
  private readonly timeout: number;

  constructor(
    private readonly users: Users,
    { authenticate, connection_options }: BrokerOptions,
  ) {
    this.#authenticate = authenticate;
    this.timeout = Math.min(AUTHENTICATE_TIMEOUT, (connection_options?.connect_timeout || Infinity) / 2);
  }

  /** Resolves to nothing if the name or password is wrong. If `authenticate` fails, the error is not for the client. */
  async by_password(name: string, password: string): Promise<Login | undefined> {
    const user = this.users.get(name);
    if (await is_password(user?.password, password)) return { name, serial: user!.serial };
    // The callback cannot admit anyone under a user's name. It is asked anyway, or timing would give that name away.
    const rights = await this.ask(name, password);
    return rights && !this.users.get(name) ? { name, rights } : undefined;
  }

  /** The rights of a login, or nothing if its user has since been deleted or given other credentials. */
  rights_of(login: Login): Grant | undefined {
    if ('rights' in login) return login.rights;
    const user = this.users.get(login.name);
    return user?.serial === login.serial ? user.rights : undefined;
  }

  /** The mechanisms with which a client proves who it is. `login_of` gives the result. */
  mechanisms(is_secure: boolean): Mechanisms {
    const mechanisms = sasl.server_mechanisms();
    // Clients take SCRAM wherever it is offered, and it never shows the password that `authenticate` needs.
    const names = this.#authenticate ? ['PLAIN'] : ['SCRAM-SHA-512', 'SCRAM-SHA-256', 'SCRAM-SHA-1', 'PLAIN'];
    if (is_secure) names.push('EXTERNAL');
    for (const name of names) mechanisms[name] = (peer: Peer) => this.exchange(name, peer);
    return mechanisms;
  }

  /** One run of one of the library's mechanisms, which notes what the client has proved. */
  private exchange(mechanism_name: string, { certificate_name }: Peer): ServerMechanism {
    let login: Login | undefined;
    const find = (name: string): ReturnType<Users['get']> => {
      const user = this.users.get(name);
      login = user && { name, serial: user.serial };
      return user;
    };
    const all = sasl.server_mechanisms();
    all.enable_plain(async (name, password) => (login = await this.by_password(name, password)));
    all.enable_scram((name, hash) => for_scram(find(name)?.password, hash), {
      salt_secret: this.users.salt_secret(),
    });
    all.enable_external();
    const is_certified =
      mechanism_name === 'EXTERNAL' && certificate_name && find(certificate_name)?.certificate;
    const inner: ServerMechanism = all[mechanism_name]({
      certificate_name: is_certified ? certificate_name : undefined,
    });
    return {
      start: (...given) => inner.start(...given),
      step: inner.step?.bind(inner),
      get outcome() {
        return inner.outcome;
      },
      get username() {
        return JSON.stringify(login);
      },
    };
  }

  private async ask(username: string, password: string): Promise<Grant | undefined> {
    const authenticate = this.#authenticate;
    if (!authenticate) return undefined;
    const controller = new AbortController();
    const timer = setTimeout(
      () => controller.abort(new Error(`no answer within ${this.timeout} ms`)),
      this.timeout,
    );
    const { signal } = controller;
    const too_late = new Promise<never>((_, reject) =>
      signal.addEventListener('abort', () => reject(signal.reason)),
    );
    timer.unref();
    try {
      const answer = await Promise.race([too_late, authenticate({ username, password, signal })]);
      if (answer === false || answer == null) return undefined;
      return listed_rights(callback_rights(as_setting(answer, 'its result', 'rights')));
    } catch (cause) {
      const reason = is_error(cause) ? `: ${cause.message}` : '';
      throw new Error(`authenticate failed, so a login was refused${reason}`, { cause });
    } finally {
      clearTimeout(timer);
    }
  }
}

/**
 * SASL passes nothing on to a connection but a user name, and two clients of one name may have different rights.
 * So the broker's mechanisms give the whole login, as JSON, in place of the name.
 */
export function login_of(sasl_username: string): Login {
  return JSON.parse(sasl_username);
}
