// What a message looks like to the application (part 3, section 3.2).

import type { Bytes } from '../platform';
import * as descriptors from './descriptors';
import type { AnyFields } from './field_types';

export interface MessageHeader {
  durable?: boolean;
  /** From 0 to 255; 4 if absent. */
  priority?: number;
  /** Time to live, in milliseconds. */
  ttl?: number;
  first_acquirer?: boolean;
  /** How many earlier deliveries failed. */
  delivery_count?: number;
}

export interface MessageProperties {
  /** A string, a ulong, a uuid (16 bytes) or binary (any other length). */
  message_id?: string | number | Bytes;
  /** Text or bytes when sent; bytes when received. */
  user_id?: any;
  to?: string;
  subject?: string;
  reply_to?: string;
  correlation_id?: string | number | Bytes;
  content_type?: string;
  content_encoding?: string;
  absolute_expiry_time?: Date;
  creation_time?: Date;
  group_id?: string;
  group_sequence?: number;
  reply_to_group_id?: string;
}

export interface Message extends MessageHeader, MessageProperties {
  delivery_annotations?: AnyFields;
  message_annotations?: AnyFields;
  application_properties?: AnyFields;
  /** Any value, or sections from `message.data_section` and its kin. */
  body: any;
  footer?: AnyFields;
}

type Widened = 'message_id' | 'correlation_id' | 'absolute_expiry_time' | 'creation_time';

/** A message to send. It may lack a body, and takes more forms of ids and times than are received. */
export interface OutgoingMessage extends Partial<Omit<Message, Widened>> {
  message_id?: string | number | bigint | Uint8Array | { valueOf(): unknown };
  correlation_id?: OutgoingMessage['message_id'];
  absolute_expiry_time?: Date | number;
  creation_time?: Date | number;
}

/** The code of each section by its symbolic descriptor. */
export const SECTION_CODES: ReadonlyMap<unknown, number> = new Map([
  ['amqp:header:list', descriptors.HEADER],
  ['amqp:delivery-annotations:map', descriptors.DELIVERY_ANNOTATIONS],
  ['amqp:message-annotations:map', descriptors.MESSAGE_ANNOTATIONS],
  ['amqp:properties:list', descriptors.PROPERTIES],
  ['amqp:application-properties:map', descriptors.APPLICATION_PROPERTIES],
  ['amqp:data:binary', descriptors.DATA],
  ['amqp:amqp-sequence:list', descriptors.AMQP_SEQUENCE],
  ['amqp:amqp-value:*', descriptors.AMQP_VALUE],
  ['amqp:footer:map', descriptors.FOOTER],
]);

/** A body of data or sequence sections. With `multiple`, `content` holds one entry for each. */
export class Section {
  constructor(
    /** The descriptor of the sections: 0x75 for data, or 0x76 for a sequence. */
    public typecode: number,
    public content: any,
    public multiple: boolean | undefined,
  ) {}
}

/** A received message. It has only the fields that were sent. */
export class DecodedMessage {
  toJSON(): AnyFields {
    return { ...this };
  }

  toString(): string {
    return JSON.stringify(this, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
  }
}

/**
 * The typecode of each received id whose bytes alone would suggest another type: a binary of 16 bytes, or a
 * ulong too large for a number. The encoder looks here, so that a reply's `correlation_id` has the type
 * that the request's id had.
 */
export const id_typecodes = new WeakMap<Uint8Array, number>();
