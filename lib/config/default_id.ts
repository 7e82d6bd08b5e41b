import { Buffer } from 'node:buffer';
import process from 'node:process';
import { uuid_to_string } from '../codec/uuid';

/**
 * A UUID for the default container. An id must be unique but is no secret, and loading the crypto module for it
 * would take a sixth of the library's start-up. The process id and the clock keep processes apart even where
 * `Math.random` is seeded or faked.
 */
export function default_id(): string {
  const bytes = Buffer.alloc(16);
  bytes.writeUInt32BE(process.pid, 0);
  bytes.writeUInt32BE(process.hrtime()[1], 12);
  for (let i = 0; i < 16; i++) bytes[i] ^= Math.random() * 256;
  bytes[6] = (bytes[6] & 0x0f) | 0x40;
  bytes[8] = (bytes[8] & 0x3f) | 0x80;
  return uuid_to_string(bytes);
}
