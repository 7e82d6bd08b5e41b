// Reads options as loosely as rhea does, and refuses what has no meaning.

import { is_plain_object } from '../codec/builtin_kinds';
import type { AnyFields } from '../codec/field_types';
import {
  RCV_SETTLE_FIRST,
  RCV_SETTLE_SECOND,
  SND_SETTLE_MIXED,
  SND_SETTLE_UNSETTLED,
} from '../codec/link_modes';
import { MIN_MAX_FRAME_SIZE } from '../engine/framing/frames';
import { INT_MAX, MAX_TIMER_DELAY, UINT_MAX } from '../quantities';
import { CAN_SERVE } from '../platform';
import { hide_secrets } from '../transport/secrets';
import { FROM_CONTAINER } from './inherited_options';

const words = (text: string): string[] => text.split(/\s+/);

const SAFE = Number.MAX_SAFE_INTEGER;

/** The least and the greatest value of each numeric option. */
export const RANGES: Record<string, [number, number]> = {
  port: [0, 0xffff],
  channel_max: [0, 0xffff],
  idle_time_out: [0, UINT_MAX],
  max_frame_size: [MIN_MAX_FRAME_SIZE, UINT_MAX],
  max_handshake_frame_size: [MIN_MAX_FRAME_SIZE, UINT_MAX],
  max_partial_size: [0, Infinity],
  max_links: [0, Infinity],
  max_transaction_size: [0, Infinity],
  max_endpoint_size: [0, Infinity],
  max_queued_deliveries: [1, Infinity],
  max_queued_bytes: [1, Infinity],
  max_depth: [4, 1000],
  max_empty_elements: [0, SAFE],
  max_elements: [0, Infinity],
  max_text_size: [0, Infinity],
  connect_timeout: [0, MAX_TIMER_DELAY],
  close_timeout: [0, MAX_TIMER_DELAY],
  linger: [0, MAX_TIMER_DELAY],
  initial_reconnect_delay: [0, MAX_TIMER_DELAY],
  max_reconnect_delay: [0, Infinity],
  scram_min_iterations: [1, INT_MAX],
  scram_max_iterations: [1, INT_MAX],
  reconnect_exponent: [1, SAFE],
  reconnect_jitter: [0, 1],
  reconnect_limit: [-1, Infinity],
  initial_reconnect_limit: [-1, Infinity],
  credit_window: [0, UINT_MAX],
  credit_threshold: [0, UINT_MAX],
  snd_settle_mode: [SND_SETTLE_UNSETTLED, SND_SETTLE_MIXED],
  rcv_settle_mode: [RCV_SETTLE_FIRST, RCV_SETTLE_SECOND],
};

/** The numeric options that are not rounded down. */
const FRACTIONS = ['reconnect_exponent', 'reconnect_jitter'];

const CHOICES: Record<string, unknown[]> = {
  follow_redirects: [true, false],
  follow_failover_list: [true, false],
  sasl_enabled: [true, false],
  sasl_allow_insecure: [true, false],
  credit_mode: ['arrived', 'settled'],
  decode: ['plain', 'exact', 'none'],
};

/** Options that any falsy value leaves unset, as in `properties: verbose && { … }`. */
const UNSET_IF_FALSY = words(`id container_id name max_frame_size sender_options receiver_options
  properties unsettled offered_capabilities desired_capabilities outgoing_locales incoming_locales
  sasl_mechanisms sasl_server_mechanisms connection_details failover non_fatal_errors session_buffer_size`);

/** Numbers that an unset environment variable leaves unset, whether it comes as '', NaN or false. */
const UNSET_IF_BLANK = words(`idle_time_out channel_max max_message_size reconnect_limit
  initial_reconnect_delay max_reconnect_delay`);

/** Counts for which true is 1, and for which a falsy or negative value is 0. */
const COUNTS = words('credit credit_window snd_settle_mode rcv_settle_mode');

/**
 * Options that are ignored unless they are objects. rhea lacks them, so its programs may keep their own text
 * under these names.
 */
const OBJECTS = words('socket server signal');

/** The options that a class may give as methods. */
const METHODS = words(
  `connection_details connect credentials${CAN_SERVE ? ' checkServerIdentity SNICallback pskCallback' : ''}`,
);

/** A plain copy of an object's properties, with those that it inherits and those of its getters. */
export function flattened<T extends object>(object: T): T {
  const found = new Map<string, unknown>();
  for (let level = object; level && !is_root(level); level = Object.getPrototypeOf(level)) {
    for (const [name, { enumerable, value }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (found.has(name)) continue;
      if (enumerable) found.set(name, (object as AnyFields)[name]);
      else if (typeof value !== 'function') found.set(name, read_getter(object, name));
      else if (METHODS.includes(name)) found.set(name, value.bind(object));
    }
  }
  return Object.fromEntries(found) as T;
}

/** Whether this is the `Object.prototype` of any realm. */
function is_root(level: object): boolean {
  return is_plain_object(level) && Object.hasOwn(level, 'isPrototypeOf');
}

/**
 * Ignores a getter that throws, since it may be no option at all. If it is an option that bears on security,
 * the error is thrown.
 */
function read_getter(object: AnyFields, name: string): unknown {
  try {
    return object[name];
  } catch (error) {
    if (['transport', 'host', 'port', ...FROM_CONTAINER].includes(name)) throw error;
    return undefined;
  }
}

/** A copy of `options` with its numbers checked, and parsed if they came as text, and its secrets hidden. */
export function checked_options<T extends object>(options: T | undefined): T {
  if (options && typeof options !== 'object') throw new TypeError('options must be an object');
  const checked: AnyFields = flattened(options || {});
  for (const [name, value] of Object.entries(checked)) {
    if (value !== undefined) checked[name] = checked_option(name, value);
  }
  return hide_secrets(checked) as T;
}

function checked_option(name: string, value: unknown): unknown {
  if (!value && UNSET_IF_FALSY.includes(name)) return undefined;
  if (!value && value !== 0 && value !== 0n && UNSET_IF_BLANK.includes(name))
    return value === null ? null : undefined;
  if (OBJECTS.includes(name) && Object(value) !== value) return undefined;
  if (value === null) return null;
  if (Object.hasOwn(RANGES, name)) return checked_number(name, value, ...RANGES[name]);
  if (Object.hasOwn(CHOICES, name) && !CHOICES[name].includes(value)) {
    throw new TypeError(`${name} must be one of ${CHOICES[name].join(', ')}`);
  }
  if (name === 'max_message_size' && typeof value === 'number') return Math.floor(value);
  // Node.js ignores any `requestCert` but `true`, and would then let every client in without a certificate.
  if (CAN_SERVE && name === 'requestCert') return Boolean(value) && value !== 'false' && value !== '0';
  return value;
}

export function checked_number(name: string, value: unknown, least: number, greatest: number): number {
  let number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  if (COUNTS.includes(name) && (!value || value === true || (number as number) < 0))
    number = Number(value === true);
  if (name === 'initial_reconnect_delay' && number === Infinity) number = greatest;
  if (name === 'max_reconnect_delay' && (number as number) < 0) number = Infinity;
  if (typeof number !== 'number' || !(number >= least && number <= greatest)) {
    throw new RangeError(`${name} must be a number from ${least} to ${greatest}`);
  }
  return FRACTIONS.includes(name) ? number : Math.floor(number);
}
