import type { DecodeOptions } from '../codec/reader';
import type { AnyFields, EndpointOptions, Source, Symbols, Target } from '../codec/field_types';
import type { Limits } from '../engine/limits';
import type { CoordinatorHooks } from './transactions/coordinator';
import type { Connection } from './connection';
import type { MessageContext } from './events';
import type {
  DialOptions,
  ListenOptions,
  ReconnectOptions,
  Timeouts,
  TransportOptions,
} from '../network/options';

/** Options that a link takes from its session, connection or container when it has none itself. */
export interface InheritedOptions extends Pick<DecodeOptions, 'bigint'> {
  /** Credit that a receiver keeps up; 0 leaves credit to `add_credit`. Default 1,000. */
  credit_window?: number;
  /** Whether the window reopens as deliveries arrive (default) or as they are settled. */
  credit_mode?: 'arrived' | 'settled';
  /** How much of the window is left when it is topped up. Default 3/4, or half when `'settled'`. */
  credit_threshold?: number;
  /** Accept each message when its handler returns (true, the default), or when its promise has `'resolved'`. */
  autoaccept?: boolean | 'resolved';
  /** Settle a delivery once the peer has. Default true. */
  autosettle?: boolean;
  /** Raise `released` before `modified`. Default true. */
  treat_modified_as_released?: boolean;
  /** `'exact'` keeps AMQP types; `'none'` leaves `message` as the payload's bytes. Default `'plain'`. */
  decode?: 'plain' | 'exact' | 'none';
  /** Hand over each message's binary body as it arrives. Default false. */
  stream?: boolean;
  /** After a reconnect, send again each message whose outcome is not known. Default false. */
  resend_unsettled?: boolean;
  /** The largest message, of which the peer is told; 0 is no limit. A receiver's default is 256 MiB. */
  max_message_size?: number;
}

export interface LinkOptions extends EndpointOptions, InheritedOptions {
  /** Default: a new uuid. */
  name?: string;
  /** The name of a queue, in place of an address. It is spelt in the way that the broker needs. */
  queue?: string;
  /** The name of a topic, in place of an address. It is spelt in the way that the broker needs. */
  topic?: string;
  source?: Source | string;
  target?: Target | string;
  /** 0 unsettled, 1 settled, 2 mixed (default). */
  snd_settle_mode?: 0 | 1 | 2;
  /** 0 the receiver settles first (default), 1 second. */
  rcv_settle_mode?: 0 | 1;
  unsettled?: AnyFields;
}

export type SenderOptions = LinkOptions;
export type ReceiverOptions = LinkOptions;
export type StreamOptions = ReceiverOptions & { stream: true };

export type SessionBufferSize = number | { incoming?: number; outgoing?: number };

/** Options for both ends of a connection. */
export interface CommonConnectionOptions
  extends EndpointOptions, InheritedOptions, TransportOptions, Partial<Limits & Timeouts> {
  /** Default: the container's id. */
  container_id?: string;
  channel_max?: number;
  /** Send a message's plain integers as int or long, which JMS can read, and not as uint or ulong. Default false. */
  signed_integers?: boolean;
  /** The peer must send this often, in milliseconds; twice this in silence ends the connection. */
  idle_time_out?: number;
  outgoing_locales?: Symbols;
  incoming_locales?: Symbols;
  /** A session's incoming window in frames, and the deliveries that a sender may hold. Default 2,048. */
  session_buffer_size?: SessionBufferSize;
  sender_options?: SenderOptions;
  receiver_options?: ReceiverOptions;
}

export interface ConnectionOptions extends CommonConnectionOptions, DialOptions {
  /** The queue in which `request` receives replies, for a broker that makes no temporary queues. */
  reply_address?: string;
  /** Runs after each open. Only the links that it opens itself attach before it has finished. */
  before_links?: (connection: Connection) => unknown;
}

export interface ServerConnectionOptions extends CommonConnectionOptions, ListenOptions {
  /** Act as transaction coordinator, with or without hooks. Default false. */
  coordinator?: boolean | CoordinatorHooks<MessageContext>;
}

export interface ContainerOptions extends InheritedOptions, ReconnectOptions, Partial<Limits & Timeouts> {
  /** Default: a new uuid. */
  id?: string;
  [option: string]: any;
}
