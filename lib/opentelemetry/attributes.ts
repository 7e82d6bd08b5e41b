// The names and attributes of OpenTelemetry's conventions for messaging.

import type { Attributes } from '@opentelemetry/api';
import { is_bytes } from '../codec/builtin_kinds';
import { types, type OutgoingMessage, type Receiver, type Sender, type Target } from '../index';

/** @internal */
export type OperationType = 'send' | 'receive' | 'process' | 'settle';

/** @internal */
export interface Destination {
  name: string | undefined;
  /** A temporary name stays out of metrics and the names of spans, which must have few distinct values. */
  temporary: boolean;
}

/** @internal A queue or a topic goes by the application's name for it, and not by one broker's address. */
export function destination_of(link: Sender | Receiver): Destination {
  const side = link.is_sender() ? 'target' : 'source';
  const { address, dynamic } = link.local.attach[side] ?? {};
  const { queue, topic } = link.options;
  const names = [
    (link.options[side] as Target | undefined)?.address,
    queue,
    topic,
    address,
    link.remote.attach?.[side]?.address,
  ];
  return { name: names.find((name) => name && typeof name === 'string'), temporary: Boolean(dynamic) };
}

/** @internal The attributes that metrics and spans share. */
export function operation_attributes(
  link: Sender | Receiver,
  type: OperationType,
  name: string,
  destination: Destination,
): Attributes {
  const { host, port } = link.connection.reconnector.peer ?? {};
  return defined({
    'messaging.operation.type': type,
    'messaging.operation.name': name,
    'messaging.destination.name': destination.temporary ? undefined : destination.name,
    'server.address': host,
    'server.port': port,
  });
}

/** @internal The attributes that only spans have, since they differ from one message to the next. */
export function message_attributes(
  message: OutgoingMessage | undefined,
  destination: Destination,
): Attributes {
  return defined({
    'messaging.destination.name': destination.name,
    'messaging.destination.temporary': destination.temporary || undefined,
    'messaging.message.id': id_text(message?.message_id),
    'messaging.message.conversation_id': id_text(message?.correlation_id),
  });
}

/** @internal An AMQP condition says more than the class of the error that carries it. */
export function error_type(error: unknown): string {
  const { condition, name } = Object(error);
  return [condition, name].find((text) => text && typeof text === 'string') ?? '_OTHER';
}

function id_text(given: unknown): string | undefined {
  const id: unknown = types.unwrap(given);
  if (!is_bytes(id)) return ['string', 'number', 'bigint'].includes(typeof id) ? String(id) : undefined;
  const hex = Buffer.from(id).toString('hex');
  return id.length === 16 ? hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : hex;
}

function defined(attributes: Attributes): Attributes {
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined));
}
