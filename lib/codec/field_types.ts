// The TypeScript view of the composite types in definitions.ts.

import type { Bytes } from '../platform';
import type { AmqpError } from './errors';

export interface Dictionary<T> {
  [key: string]: T;
}

export type AnyFields = Dictionary<any>;

/** A field that takes one symbol or several. */
export type Symbols = string | string[];

/** What connections, sessions and links tell their peer about extensions. */
export interface EndpointOptions {
  offered_capabilities?: Symbols;
  desired_capabilities?: Symbols;
  properties?: AnyFields;
}

export interface OpenFields extends EndpointOptions {
  container_id: string;
  hostname?: string;
  max_frame_size?: number;
  channel_max?: number;
  idle_time_out?: number;
  outgoing_locales?: Symbols;
  incoming_locales?: Symbols;
}

export interface BeginFields extends EndpointOptions {
  remote_channel?: number;
  next_outgoing_id: number;
  incoming_window: number;
  outgoing_window: number;
  handle_max?: number;
}

export interface AttachFields extends EndpointOptions {
  name: string;
  handle: number;
  /** True for a receiver. */
  role: boolean;
  snd_settle_mode?: 0 | 1 | 2;
  rcv_settle_mode?: 0 | 1;
  source?: Source | null;
  target?: Target | null;
  unsettled?: AnyFields;
  incomplete_unsettled?: boolean;
  initial_delivery_count?: number;
  max_message_size?: number | bigint | Uint8Array;
}

export interface ErrorFields {
  error?: AmqpError;
}

export interface DetachFields extends ErrorFields {
  handle: number;
  closed?: boolean;
}

export interface Target {
  address?: string;
  /**
   * What outlives the link: 0 for nothing (default), 1 for its configuration, 2 for its unsettled state
   * too.
   */
  durable?: number;
  /** When `timeout` starts to run: `link-detach`, `session-end` (default), `connection-close` or `never`. */
  expiry_policy?: string;
  /** Seconds that the terminus is kept once its expiry policy applies. */
  timeout?: number;
  /** Asks the peer to make a node, and to answer with its address. */
  dynamic?: boolean;
  dynamic_node_properties?: AnyFields;
  capabilities?: Symbols;
}

export interface Source extends Target {
  /** `move` consumes messages; `copy` browses them. */
  distribution_mode?: 'move' | 'copy';
  filter?: AnyFields;
  default_outcome?: any;
  outcomes?: Symbols;
}

export interface ReceivedFields {
  section_number: number;
  section_offset: number;
}

export interface ModifiedFields {
  /** Asks the sender to count the delivery as a failed attempt, in the message's `delivery_count`. */
  delivery_failed?: boolean;
  /** Asks the sender not to deliver the message to this link again. */
  undeliverable_here?: boolean;
  message_annotations?: AnyFields;
}

export interface DeclareFields {
  global_id?: unknown;
}

export interface DeclaredFields {
  txn_id: Bytes;
}

export interface DischargeFields extends DeclaredFields {
  fail?: boolean;
}

export interface TransactionalStateFields extends DeclaredFields {
  outcome?: unknown;
}

export interface SaslMechanismsFields {
  sasl_server_mechanisms: Symbols;
}

export interface SaslInitFields {
  mechanism: string;
  initial_response?: Bytes;
  hostname?: string;
}

export interface SaslChallengeFields {
  challenge: Bytes;
}

export interface SaslResponseFields {
  response: Bytes;
}

export interface SaslOutcomeFields {
  code: number;
  additional_data?: Bytes;
}
