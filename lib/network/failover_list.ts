import type { AnyFields } from '../codec/field_types';
import { hide } from '../transport/secrets';
import { is_secure, type Address, type Transports } from '../transport/transport';
import { parse_url } from '../transport/url';
import { transport_for, type Attempt } from './dialer';
import type { DialOptions } from './options';

const MAX_REDIRECTS = 10;
const MAX_OFFERED = 32;

/** Spread under each parsed URL, so that a URL with no port or path does not take one from the options. */
export const NO_ADDRESS = { host: undefined, port: undefined, path: undefined };

/**
 * Says where each attempt goes: to a redirect if there is one, or else to the application's and the peer's
 * addresses in turn.
 */
export class FailoverList {
  /** How many redirects have been followed in a row. */
  redirects = 0;
  /** The address of a redirect, which the next attempt uses in place of the next address in the list. */
  redirect: Address | undefined;

  /**
   * The application's addresses. An empty object stands for the host and port that the options have when it
   * is dialled.
   */
  private readonly given: Address[];
  private offered: Address[] = [];
  private turn = -1;
  private current: Address = {};

  constructor(
    private readonly transports: Transports,
    options: DialOptions,
    randomize: boolean,
  ) {
    const urls = options.failover ?? [];
    if (!Array.isArray(urls)) throw new TypeError('failover must be an array of URLs');
    const given: Address[] = urls.map((url) => this.address_of(String(url)));
    if (given.length === 0 || (options.host ?? options.port ?? options.path) != null) given.unshift({});
    else for (const address of given) check_security(options, address);
    this.given = randomize ? shuffled(given) : given;
    // Addresses hold the credentials of their URLs.
    for (const name of ['given', 'offered', 'current', 'redirect']) hide(this, name);
  }

  next(): Address {
    const { redirect } = this;
    this.redirect = undefined;
    if (redirect) return (this.current = redirect);
    this.redirects = 0;
    const all = [...this.given, ...this.offered];
    this.turn = this.turn + 1 < all.length ? this.turn + 1 : 0;
    return (this.current = all[this.turn]);
  }

  /** Takes the `info` of an `amqp:connection:redirect`, if it may be followed. */
  take_redirect(info: unknown, from: Attempt): void {
    if (++this.redirects <= MAX_REDIRECTS) this.redirect = this.peer_address(info, from);
  }

  /**
   * Takes the `failover-server-list` of an open. An open without one keeps the last list, less any address
   * that is less secure.
   */
  take_list(list: unknown, from: Attempt): void {
    this.offered = Array.isArray(list)
      ? list.slice(0, MAX_OFFERED).flatMap((entry) => this.peer_address(entry, from) ?? [])
      : this.offered.filter((address) => is_secure(address) || !is_secure(from));
  }

  private address_of(url: string): Address {
    const address = parse_url(url);
    transport_for(this.transports, address);
    return { ...NO_ADDRESS, ...address };
  }

  /** An address that a peer has named, if it is on the network and no less secure than `from`. */
  private peer_address(fields: unknown, from: Attempt): Address | undefined {
    // A socket that the application makes may ignore the address, and nothing here shows whether it is encrypted.
    if (from.connect || from.socket) return undefined;
    const { 'network-host': host, port, hostname, scheme, path } = (fields ?? {}) as AnyFields;
    const same_scheme = /^(ws|inproc)/.test(from.transport ?? '') ? from.transport : undefined;
    const chosen = scheme ?? same_scheme ?? (is_secure(from) ? 'amqps' : 'amqp');
    const valid =
      matches(chosen, /^(amqp|ws)s?$/i) &&
      matches(host, /^[\w.:-]{1,253}$/) &&
      matches(hostname ?? '', /^.{0,255}$/) &&
      matches(path ?? '', /^\S{0,2048}$/) &&
      (port == null || matches(typeof port === 'number' ? `${port}` : port, /^[1-9]\d*$/));
    if (!valid) return undefined;

    const authority = `${host.includes(':') ? `[${host}]` : host}:${port ?? ''}`;
    const resource = /^ws/i.test(chosen) ? (path ?? '').replace(/^\/?/, '/') : '';
    try {
      const address = this.address_of(`${chosen}://${authority}${resource}`);
      check_security(from, address);
      // The new address inherits the credentials of the URL that led to the peer which named it.
      return { ...this.current, ...address, hostname: hostname || undefined };
    } catch {
      return undefined;
    }
  }
}

export function check_security(options: Address, address: Address): void {
  if (is_secure(options) && !is_secure(address)) {
    throw new TypeError('the transport option asks for TLS, but the URL does not');
  }
}

function matches(value: unknown, pattern: RegExp): boolean {
  return typeof value === 'string' && pattern.test(value);
}

function shuffled<T>(values: T[]): T[] {
  const result: T[] = [];
  for (const value of values) result.splice(Math.random() * (result.length + 1), 0, value);
  return result;
}
