// The server's side of SCRAM (RFC 5802 and RFC 7677), without channel binding.

import { from_text, to_text } from '../codec/bytes';
import { is_bytes } from '../codec/builtin_kinds';
import { INT_MAX } from '../quantities';
import { split_header, unescape_name } from './gs2_header';
import { client_first, type Eventually, type ServerFactory, type ServerMechanism } from './mechanism';
import {
  derive_keys,
  digest,
  equal_secrets,
  from_base64,
  has_webcrypto,
  hmac,
  MIN_ITERATIONS,
  normalize,
  random_bytes,
  random_nonce,
  SCRAM_HASHES,
  size_of,
  to_base64,
  xor,
  type ScramHash,
} from './scram_crypto';

/** What a server keeps in place of a password, for one hash. */
export interface ScramKeys {
  salt: Uint8Array;
  iterations: number;
  stored_key: Uint8Array;
  server_key: Uint8Array;
}

/** Gives a user's password or keys, or nothing if there is no such user. */
export type ScramLookup = (
  username: string,
  hash: ScramHash,
) => Eventually<string | ScramKeys | undefined | null>;

export interface ScramServerOptions {
  /** The hashes to offer. Default: all three. */
  hashes?: readonly ScramHash[];
  /** The iteration count for users who have no stored keys, unknown users included. Default 4,096. */
  iterations?: number;
  /**
   * The secret from which salts are made for users with no stored keys. Default: random, so a restart
   * changes them.
   */
  salt_secret?: string | Uint8Array;
}

interface Settings {
  lookup: ScramLookup;
  iterations: number;
  salt_secret: Uint8Array;
}

const SALT_SIZE = 16;

// Optional extensions may follow the nonce, and are ignored. A mandatory extension (`m=`) would come before
// the name, so a message that has one does not match and is refused.
const CLIENT_FIRST_BARE = /^n=([^,]+),r=([!-+\--~]+)(?:,|$)/;
const CLIENT_FINAL = /^(c=([^,]+),r=([^,]+)(?:,.+)?),p=([^,]+)$/s;

const has_bytes = (value: unknown): value is Uint8Array => is_bytes(value) && value.length > 0;
const is_password = (value: unknown): value is string => typeof value === 'string' && normalize(value) !== '';

function check_parameters(hashes: readonly ScramHash[], iterations: number): void {
  if (!has_webcrypto()) throw new TypeError('SCRAM needs WebCrypto');
  if (!Array.isArray(hashes) || hashes.length === 0 || !hashes.every((hash) => SCRAM_HASHES.includes(hash))) {
    throw new TypeError(`SCRAM needs a hash out of ${SCRAM_HASHES.join(', ')}`);
  }
  if (!Number.isInteger(iterations) || iterations < 1 || iterations > INT_MAX) {
    throw new RangeError(`iterations must be a whole number from 1 to ${INT_MAX}`);
  }
}

/** Derives the keys to store for a password. The salt is random unless one is given. */
export async function scram_keys(
  password: string,
  hash: ScramHash,
  options: Partial<Pick<ScramKeys, 'salt' | 'iterations'>> = {},
): Promise<ScramKeys> {
  const { salt = random_bytes(SALT_SIZE), iterations = MIN_ITERATIONS } = options;
  check_parameters([hash], iterations);
  if (!is_password(password)) throw new TypeError('the password must be a string that is not empty');
  if (!has_bytes(salt)) throw new TypeError('salt must be bytes, and not empty');
  const { stored_key, server_key } = await derive_keys(hash, password, salt, iterations);
  return { salt, iterations, stored_key, server_key };
}

/** The stored keys in the result of a lookup, or undefined if it gave a password or found no user. */
function stored_keys(found: Awaited<ReturnType<ScramLookup>>, hash: ScramHash): ScramKeys | undefined {
  // A lookup in a plain object finds a function for the name `constructor`, which counts as an unknown
  // user.
  if (typeof found !== 'object' || found?.stored_key === undefined) return undefined;
  const is_key = (key: unknown): boolean => has_bytes(key) && key.length === size_of(hash);
  if (!has_bytes(found.salt) || !is_key(found.stored_key) || !is_key(found.server_key)) {
    throw new TypeError(`the lookup gave keys that are not for ${hash}`);
  }
  check_parameters([hash], found.iterations);
  return found;
}

/** Checks a client's proof. Resolves to the server's signature if it is right. */
type Verifier = (proof: Uint8Array, auth_message: string) => Promise<Uint8Array | undefined>;

/**
 * Looks a user up in such a way that a client cannot tell an unknown user from a wrong password: both get a
 * salt that stays the same, and every refusal takes the time of one derivation of keys.
 */
async function find_user(
  username: string,
  hash: ScramHash,
  { lookup, iterations, salt_secret }: Settings,
): Promise<{ salt: Uint8Array; iterations: number; verify: Verifier }> {
  const found = await lookup(username, hash);
  const stored = stored_keys(found, hash);
  const salt = (await hmac(hash, salt_secret, username)).subarray(0, SALT_SIZE);
  const password = is_password(found) ? found : random_nonce();

  const verify: Verifier = async (proof, auth_message) => {
    const keys = stored ?? (await derive_keys(hash, password, salt, iterations));
    const client_key = xor(proof, await hmac(hash, keys.stored_key, auth_message));
    if (equal_secrets(keys.stored_key, await digest(hash, client_key))) {
      return hmac(hash, keys.server_key, auth_message);
    }
    if (stored) await derive_keys(hash, password, salt, iterations);
    return undefined;
  };
  return { salt: stored?.salt ?? salt, iterations: stored?.iterations ?? iterations, verify };
}

export function scram_server(
  hash: ScramHash,
  settings: Settings,
  server_nonce = random_nonce(),
): ServerMechanism {
  /** Answers the client's next message, or refuses it by answering nothing. */
  let respond: (message: string) => Promise<string | undefined> = on_client_first;

  async function on_client_first(message: string): Promise<string | undefined> {
    const first = split_header(message);
    const [, name = '', client_nonce] = CLIENT_FIRST_BARE.exec(first?.body ?? '') ?? [];
    const username = unescape_name(name);
    if (!first || !username || (first.authzid ?? username) !== username) return undefined;

    const { salt, iterations, verify } = await find_user(username, hash, settings);
    const nonce = client_nonce + server_nonce;
    const server_first = `r=${nonce},s=${to_base64(salt)},i=${iterations}`;

    respond = async (client_final) => {
      const [, without_proof, binding, echoed_nonce, proof_text] = CLIENT_FINAL.exec(client_final) ?? [];
      const proof = from_base64(proof_text);
      if (!proof || echoed_nonce !== nonce || binding !== to_base64(from_text(first.header)))
        return undefined;
      const signature = await verify(proof, `${first.body},${server_first},${without_proof}`);
      if (!signature) return undefined;
      mechanism.outcome = true;
      mechanism.username = username;
      return `v=${to_base64(signature)}`;
    };
    return server_first;
  }

  const mechanism = client_first(async (response) => {
    const reply = await respond(to_text(response));
    if (reply === undefined) mechanism.outcome = false;
    return reply;
  });
  return mechanism;
}

/** The mechanisms by name, strongest first, since the order of an offer is the server's preference. */
export function scram_servers(
  lookup: ScramLookup,
  options: ScramServerOptions = {},
): Record<string, ServerFactory> {
  const { hashes = SCRAM_HASHES, iterations = MIN_ITERATIONS, salt_secret: given = random_nonce() } = options;
  check_parameters(hashes, iterations);
  const salt_secret = typeof given === 'string' ? from_text(given) : given;
  if (!has_bytes(salt_secret)) throw new TypeError('salt_secret must be text or bytes, and not empty');
  const offered = SCRAM_HASHES.filter((hash) => hashes.includes(hash)).reverse();
  return Object.fromEntries(
    offered.map((hash) => [`SCRAM-${hash}`, () => scram_server(hash, { lookup, iterations, salt_secret })]),
  );
}
