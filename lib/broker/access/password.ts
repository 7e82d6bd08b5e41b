import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { sasl, type ScramKeys } from '../../index';

const HASHES = ['SHA-1', 'SHA-256', 'SHA-512'] as const;
type Hash = (typeof HASHES)[number];

/** The SCRAM keys of a password for each hash, with bytes in base64. This shape is part of the store's format. */
export type StoredKeys = Record<
  Hash,
  { salt: string; iterations: number; stored_key: string; server_key: string }
>;

/** What checks a user's password: the text that the broker's options declare, or else only its SCRAM keys. */
export type Password = string | StoredKeys;

/** A password that comes by PLAIN is checked against the keys for this hash. */
const PLAIN_HASH = 'SHA-256';
/** SCRAM tells this count to any client, so it must be the one that the library gives for unknown names. */
const ITERATIONS = 4096;

const to_base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');
const from_base64 = (text: string): Buffer => Buffer.from(text, 'base64');

/** Random keys, which no password matches, to stand in for those that a name does not have. */
const DECOY: StoredKeys[Hash] = {
  salt: to_base64(randomBytes(16)),
  iterations: ITERATIONS,
  stored_key: to_base64(randomBytes(32)),
  server_key: to_base64(randomBytes(32)),
};

/** WebCrypto does the work, off the event loop. */
export async function derive_keys(password: string): Promise<StoredKeys> {
  const entries = HASHES.map(async (hash) => {
    const { salt, iterations, stored_key, server_key } = await sasl.scram_keys(password, hash, {
      iterations: ITERATIONS,
    });
    const keys = { stored_key: to_base64(stored_key), server_key: to_base64(server_key) };
    return [hash, { salt: to_base64(salt), iterations, ...keys }];
  });
  return Object.fromEntries(await Promise.all(entries));
}

/** What a SCRAM server needs of a password. */
export function for_scram(password: Password | undefined, hash: Hash): string | ScramKeys | undefined {
  return typeof password === 'object' ? decoded(password[hash]) : password;
}

/** Every refusal takes the time of one derivation, so that timing does not tell whether the user exists. */
export async function is_password(known: Password | undefined, given: string): Promise<boolean> {
  if (is_same(typeof known === 'string' ? known : '', given) && typeof known === 'string') return true;
  const keys = decoded(typeof known === 'object' ? known[PLAIN_HASH] : DECOY);
  // There are no keys for a text that SCRAM normalises to nothing.
  const derived = await sasl.scram_keys(given, PLAIN_HASH, keys).catch(() => undefined);
  return derived !== undefined && is_same(keys.stored_key, derived.stored_key);
}

function decoded({ salt, iterations, stored_key, server_key }: StoredKeys[Hash]): ScramKeys {
  const keys = { stored_key: from_base64(stored_key), server_key: from_base64(server_key) };
  return { salt: from_base64(salt), iterations, ...keys };
}

function is_same(a: string | Uint8Array, b: string | Uint8Array): boolean {
  const digest = (data: string | Uint8Array): Buffer => createHash('sha256').update(data).digest();
  return timingSafeEqual(digest(a), digest(b));
}
