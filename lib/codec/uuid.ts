import { allocate, web_crypto, type Bytes } from '../platform';
import { to_hex } from './bytes';
import { EncodeError } from './errors';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** A random UUID as 16 bytes. It does not use `randomUUID`, which browsers have on secure pages only. */
export function uuid4(): Bytes {
  const bytes = web_crypto().getRandomValues(allocate(16));
  bytes[6] = (bytes[6] & 0x0f) | 0x40;
  bytes[8] = (bytes[8] & 0x3f) | 0x80;
  return bytes;
}

export function generate_uuid(): string {
  return uuid_to_string(uuid4());
}

export function uuid_to_string(bytes: Uint8Array): string {
  if (bytes?.length !== 16) throw new EncodeError('a uuid is 16 bytes');
  return to_hex(bytes).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export function string_to_uuid(text: string): Bytes {
  if (!UUID.test(text)) throw new EncodeError(`not a uuid: ${text}`);
  const hex = text.replaceAll('-', '');
  const bytes = allocate(16);
  for (let i = 0; i < 16; i++) bytes[i] = parseInt(hex.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}
