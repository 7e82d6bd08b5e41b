// Keeps passwords, tokens and keys from loggers, which serialise or print whatever they are given.

import { CAN_SERVE } from '../platform';

const SECRET_NAME = /pass|secret|token|key|pfx|credential|auth|connection_?string/i;
/** Matches a URL with credentials, or with a query, which may hold a token. */
const SECRET_TEXT = /:\/\/.*@|\?/s;
/**
 * The names of the options whose objects are safe to print. Any other object may hold a secret deep inside,
 * as an agent, a server or a list of URLs does.
 */
const HARMLESS_OBJECT =
  /(capabilities|locales|properties|source|target|errors|size|(sender|receiver)_options)$/;

function is_secret(name: string, value: unknown): boolean {
  if (value == null || typeof value === 'boolean' || typeof value === 'function') return false;
  if (typeof value === 'object') return !HARMLESS_OBJECT.test(name);
  return SECRET_NAME.test(name) || SECRET_TEXT.test(String(value));
}

/** Moves a property's value into a closure. Code still reads and writes it, but no printer looks there. */
export function hide(holder: any, name: PropertyKey, enumerable = false): void {
  // A browser's console shows everything, so there only serialisers can be kept out.
  if (!CAN_SERVE)
    return void Object.defineProperty(holder, name, { enumerable, writable: true, configurable: true });
  let value: unknown = holder[name];
  Object.defineProperty(holder, name, {
    enumerable,
    configurable: true,
    get: () => value,
    set(given: unknown) {
      // An object that inherits from the holder gets a value of its own, as with any other property.
      if (Object.hasOwn(this, name)) value = given;
      else
        Object.defineProperty(this, name, { value: given, enumerable, writable: true, configurable: true });
    },
  });
}

/** Hides the secrets among options. Unless `enumerable` is false, a spread of the options still copies them. */
export function hide_secrets<T extends object>(options: T, enumerable = true): T {
  for (const [name, value] of Object.entries(options))
    if (is_secret(name, value)) hide(options, name, enumerable);
  return Object.defineProperty(options, 'toJSON', {
    value: without_secrets,
    writable: true,
    configurable: true,
  });
}

/** Hides the usual secrets before they are set, for options that an application fills in later. */
export function hide_future_secrets(options: object): void {
  for (const name of ['password', 'token', 'key', 'passphrase', 'pfx']) hide(options, name);
}

function without_secrets(this: object): object {
  return Object.fromEntries(Object.entries(this).filter(([name, value]) => !is_secret(name, value)));
}

/**
 * Hides the properties through which printing a TLS socket would reveal a client's options, the URL of its
 * WebSocket or a server's private key.
 */
export function hide_tls_secrets(socket: any): void {
  for (const symbol of Object.getOwnPropertySymbols(socket)) {
    if (['connect-options', 'websocket'].includes(symbol.description!)) hide(socket, symbol);
  }
  for (const name of ['key', 'passphrase', 'pfx', 'ticketKeys']) {
    if (socket.server?.[name]) hide(socket.server, name);
  }
}
