// RFC 5802, sections 2.2 and 3: what both sides of SCRAM compute.

import { from_text } from '../codec/bytes';
import { as_bytes, atob, btoa, web_crypto, type Bytes } from '../platform';

export const SCRAM_HASHES = ['SHA-1', 'SHA-256', 'SHA-512'] as const;
export type ScramHash = (typeof SCRAM_HASHES)[number];

/** The least iteration count that RFC 7677 recommends. */
export const MIN_ITERATIONS = 4096;

/** Whether SCRAM can run here. A page that is not a secure context has no `crypto.subtle`. */
export function has_webcrypto(): boolean {
  return web_crypto()?.subtle !== undefined;
}

export function to_base64(bytes: Uint8Array): string {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
}

/** Decodes base64. Returns undefined if `text` is empty or not in the canonical form. */
export function from_base64(text = ''): Bytes | undefined {
  try {
    const bytes = as_bytes(Uint8Array.from(atob(text) as string, (char) => char.charCodeAt(0)));
    return text && to_base64(bytes) === text ? bytes : undefined;
  } catch {
    return undefined;
  }
}

export function random_bytes(size: number): Bytes {
  return as_bytes(web_crypto().getRandomValues(new Uint8Array(size)));
}

export function random_nonce(): string {
  return to_base64(random_bytes(18));
}

/** Applies SASLprep's mappings and normalisation (RFC 4013, 2.1 and 2.2), but refuses no character. */
export function normalize(password: string): string {
  return password
    .replace(/[\xa0\u1680\u2000-\u200b\u202f\u205f\u3000]/g, ' ')
    .replace(/[\u180b-\u180d\ufe00-\ufe0f\u034f\xad\u1806\u200c\u2060\ufeff\u200d]/g, '')
    .normalize('NFKC');
}

export function xor(a: Uint8Array, b: Uint8Array): Bytes {
  return as_bytes(Uint8Array.from(a, (byte, i) => byte ^ b[i]));
}

/** Compares in a time that does not depend on where the two differ, so that timing gives no secret away. */
export function equal_secrets(a: Uint8Array, b: Uint8Array): boolean {
  return a.reduce((difference, byte, i) => difference | (byte ^ b[i]), a.length ^ b.length) === 0;
}

export async function digest(hash: ScramHash, data: Bytes): Promise<Bytes> {
  return as_bytes(new Uint8Array(await web_crypto().subtle.digest(hash, data)));
}

export async function hmac(hash: ScramHash, secret: Uint8Array, text: string): Promise<Bytes> {
  const key = await web_crypto().subtle.importKey('raw', secret as Bytes, { name: 'HMAC', hash }, false, [
    'sign',
  ]);
  return as_bytes(new Uint8Array(await web_crypto().subtle.sign('HMAC', key, from_text(text))));
}

/** The size of a hash's output, in bytes. */
export function size_of(hash: ScramHash): number {
  return { 'SHA-1': 20, 'SHA-256': 32, 'SHA-512': 64 }[hash];
}

export async function derive_keys(
  hash: ScramHash,
  password: string,
  salt: Uint8Array,
  iterations: number,
): Promise<Record<'client_key' | 'stored_key' | 'server_key', Bytes>> {
  const { subtle } = web_crypto();
  const key = await subtle.importKey('raw', from_text(normalize(password)), 'PBKDF2', false, ['deriveBits']);
  const algorithm = { name: 'PBKDF2', hash, salt: salt as Bytes, iterations };
  const salted_password = new Uint8Array(await subtle.deriveBits(algorithm, key, size_of(hash) * 8));
  const client_key = await hmac(hash, salted_password, 'Client Key');
  return {
    client_key,
    stored_key: await digest(hash, client_key),
    server_key: await hmac(hash, salted_password, 'Server Key'),
  };
}
