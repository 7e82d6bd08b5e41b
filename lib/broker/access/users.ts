import { randomBytes } from 'node:crypto';
import type { Check } from '../../config/checks';
import { as_setting } from '../../config/settings';
import { user_change, type UserOptions } from '../options';
import { page_of, type Page, type PageOptions } from '../management/paging';
import { derive_keys, type Password, type StoredKeys } from './password';
import { Refusal } from '../refusal';
import { listed_rights, USUAL_RIGHTS, type Grant } from './rights';
import type { Storage } from '../store/storage';

/** A user as `list_users` shows it. */
export interface UserSummary {
  name: string;
  /** Whether the name is in the broker's options, or was put while the broker ran. */
  origin: 'declared' | 'managed';
  send: string[];
  receive: string[];
  manage: string[];
  certificate: boolean;
}

/** @internal A change replaces the whole record. */
export interface User {
  readonly rights: Grant;
  readonly password: Password | undefined;
  readonly certificate: boolean;
  /** Changes with the user's credentials, so that a login begun with the old ones cannot finish. */
  readonly serial: number;
}

// These two shapes are part of the store's format.
interface UserDefinition {
  kind: 'user';
  name: string;
  rights: Grant;
  certificate: boolean;
  scram?: StoredKeys;
}
interface SaltDefinition {
  kind: 'salt_secret';
  secret: string;
}

/**
 * @internal The users that the options declare, and those that managers have put. Secrets are in `#` fields, so that
 * nothing that prints or serialises a broker finds them.
 */
export class Users {
  readonly #users = new Map<string, User>();
  /**
   * SCRAM makes up salts from this for names that have no keys. It is stored with the first user, since otherwise a
   * restart would change every salt but those of real users.
   */
  #salt_secret = randomBytes(32).toString('base64');
  private is_salt_stored = false;
  /** The names in the options. Nothing is ever stored under them. */
  private readonly declared: Set<string>;
  private readonly ids = new Map<string, number>();
  private last_serial = 0;
  /** Changes take effect in the order of their calls, although some must first wait for keys. */
  private last_change: Promise<unknown> = Promise.resolve();
  private is_closed = false;

  constructor(
    declared: Record<string, UserOptions> | undefined,
    /** Whether clients must prove who they are. Only the options decide this, never the number of users. */
    readonly is_guarded: boolean,
    private readonly storage: Storage | undefined,
    private readonly on_change: (name: string) => void,
  ) {
    this.declared = new Set(Object.keys(declared ?? {}));
    for (const [id, { name, rights, certificate, scram }] of this.take<UserDefinition>('user')) {
      this.#users.set(name, { rights, certificate, password: scram, serial: 0 });
      this.ids.set(name, id);
    }
    if (this.ids.size > 0 && !is_guarded)
      throw new Error('the store has users, so the options need users, even if it is {}, or authenticate');
    for (const { secret } of this.take<SaltDefinition>('salt_secret').values()) {
      this.#salt_secret = secret;
      this.is_salt_stored = true;
    }
    for (const [name, options] of Object.entries(declared ?? {})) {
      const { password, certificate = false } = options;
      this.#users.set(name, {
        rights: listed_rights(options) ?? USUAL_RIGHTS,
        certificate,
        password,
        serial: 0,
      });
    }
  }

  salt_secret(): string {
    return this.#salt_secret;
  }

  get(name: string): User | undefined {
    return this.#users.get(name);
  }

  /** Removes stored users whose names the options now declare, or their passwords would return some day. */
  drop_overridden(): void {
    for (const name of this.declared) this.unstore(name);
  }

  list(paging?: PageOptions): Page<UserSummary> {
    const { items, next } = page_of(this.#users.keys(), paging);
    const summary = (name: string): UserSummary => {
      const { rights, certificate } = this.#users.get(name)!;
      const origin = this.declared.has(name) ? 'declared' : 'managed';
      return { name, origin, ...structuredClone(rights), certificate };
    };
    return { items: items.map(summary), next };
  }

  async put(name: string, given: UserOptions): Promise<void> {
    if (!this.is_guarded)
      throw new Refusal(
        'not-allowed',
        'this broker admits everyone; to manage users, start it with users: {}',
      );
    check_name(name);
    const options = checked(user_change, given);
    await this.change(name, async () => {
      const keys = options.password === undefined ? undefined : await keys_for(options.password);
      const old = this.#users.get(name);
      const password = keys ?? old?.password;
      const certificate = options.certificate ?? old?.certificate ?? false;
      if (!password && !certificate)
        throw new Refusal('invalid-field', `the user ${name} needs a password, or certificate: true`);
      const is_same_login = old && password === old.password && certificate === old.certificate;
      const serial = is_same_login ? old.serial : ++this.last_serial;
      return { rights: listed_rights(options) ?? old?.rights ?? USUAL_RIGHTS, password, certificate, serial };
    });
  }

  async delete(name: string): Promise<void> {
    check_name(name);
    await this.change(name, async () => {
      if (!this.#users.has(name)) throw new Refusal('not-found', `there is no user ${name}`);
      return undefined;
    });
  }

  close(): void {
    this.is_closed = true;
  }

  /** Replaces a user with what `make` gives, and resolves once that is on the disk. */
  private async change(name: string, make: () => Promise<User | undefined>): Promise<void> {
    const applied = this.last_change.then(make).then((user) => this.apply(name, user));
    this.last_change = applied.catch(() => {});
    await applied;
    await this.storage?.journal.synced();
  }

  private apply(name: string, user: User | undefined): void {
    if (this.is_closed) throw new Refusal('illegal-state', 'the broker is closed');
    if (user) {
      this.#users.set(name, user);
      if (!this.declared.has(name)) this.store(name, user);
    } else {
      this.#users.delete(name);
      this.unstore(name);
    }
    this.on_change(name);
  }

  private store(name: string, { rights, certificate, password }: User): void {
    if (!this.storage) return;
    const { definitions } = this.storage;
    if (!this.is_salt_stored)
      definitions.save<SaltDefinition>({ kind: 'salt_secret', secret: this.#salt_secret });
    this.is_salt_stored = true;
    const scram = typeof password === 'object' ? password : undefined;
    const definition: UserDefinition = { kind: 'user', name, rights, certificate, scram };
    this.ids.set(name, definitions.save(definition, this.ids.get(name)));
  }

  private unstore(name: string): void {
    const id = this.ids.get(name);
    if (id !== undefined) this.storage!.definitions.delete(id);
    this.ids.delete(name);
  }

  private take<D extends { kind: string }>(kind: D['kind']): Map<number, D> {
    return this.storage?.definitions.take<D>(kind) ?? new Map();
  }
}

function check_name(name: unknown): void {
  if (typeof name !== 'string' || name === '' || name.includes('\0'))
    throw new Refusal(
      'invalid-field',
      "a user's name must be a string that is not empty, with no NUL character",
    );
}

function checked<T>(check: Check<T>, options: unknown): T {
  try {
    return check(as_setting(options, 'put_user', 'options'));
  } catch (error) {
    throw new Refusal('invalid-field', (error as Error).message);
  }
}

function keys_for(password: string): Promise<StoredKeys> {
  return derive_keys(password).catch((error: Error) => {
    throw new Refusal('invalid-field', error.message);
  });
}
