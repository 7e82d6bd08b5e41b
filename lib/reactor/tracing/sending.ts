// Publishes a send, from the call until the message's fate is known.

import { is_js_map, is_plain_object, is_thenable, kind_of } from '../../codec/builtin_kinds';
import * as definitions from '../../codec/definitions';
import { original_of, remember_original } from '../../codec/jms_types';
import type { OutgoingMessage } from '../../codec/message';
import { is_accepted } from '../../codec/outcomes';
import { encodings, Typed } from '../../codec/typed';
import { wrap } from '../../codec/wrap';
import { loss_of, type LinkDelivery } from '../delivery';
import { DeliveryError } from '../errors';
import type { Sender } from '../sender';
import { SEND } from './channels';
import type { SendRecord } from './records';

/**
 * @internal Calls `enqueue` on the link, with the message and whatever subscribers have added to it. The other
 * arguments are passed through, since a closure over them would cost every send an allocation, traced or not.
 */
export function trace_send<M extends OutgoingMessage | Uint8Array, Rest extends unknown[]>(
  link: Sender,
  message: M,
  enqueue: (message: M, ...rest: Rest) => LinkDelivery,
  ...rest: Rest
): LinkDelivery {
  // The requests that begin and end transactions are not the application's messages.
  if (link.local.attach.target instanceof definitions.coordinator)
    return enqueue.call(link, message, ...rest);
  const record: SendRecord = { link, message, extra_properties: {} };
  SEND.start.publish(record);
  let delivery: LinkDelivery;
  try {
    delivery = enqueue.call(link, with_properties(message, record.extra_properties), ...rest);
  } catch (error) {
    record.error = error;
    SEND.end.publish(record);
    throw error;
  }
  delivery.on_decided = (reason) => {
    delivery.on_decided = undefined;
    const outcome = delivery.remote_outcome;
    record.delivery = delivery;
    if (outcome) record.outcome = outcome;
    if (outcome && !is_accepted(outcome)) record.error = new DeliveryError(outcome);
    if (!outcome && (reason || delivery.stale)) record.error = reason ?? loss_of(delivery);
    SEND.end.publish(record);
  };
  // A link that has ended drops the message at once, and says no more of it.
  if (delivery.stale) delivery.on_decided();
  return delivery;
}

/** Leaves the application's objects as they are. What is no message is passed on, for the encoder to refuse. */
function with_properties<M>(message: M, extra: Record<string, unknown>): M {
  if (Object.keys(extra).length === 0 || kind_of(message) !== 'Object' || is_thenable(message))
    return message;
  const application_properties = merged((message as OutgoingMessage).application_properties || {}, extra);
  if (is_plain_object(message)) return { ...message, application_properties };
  // An instance of a class may have its fields as getters, which a copy would lack.
  const copy: Record<PropertyKey, unknown> = { ...message, application_properties };
  return new Proxy(copy, { get: (_, name) => copy[name] ?? message[name as keyof M] }) as M;
}

/** The application's own entries win. */
function merged(properties: any, extra: Record<string, unknown>): unknown {
  if (is_js_map(properties)) return new Map([...Object.entries(extra), ...properties]);
  if (properties instanceof Typed && properties.type.amqp_type === 'map') {
    const elements: Typed[] = properties.value;
    const keys = elements.filter((_, i) => i % 2 === 0).map(String);
    const added = Object.entries(extra).filter(([key]) => !keys.includes(key));
    return new Typed(encodings.Map32, [
      ...elements,
      ...added.flatMap(([key, value]) => [wrap(key), wrap(value)]),
    ]);
  }
  if (!is_plain_object(properties)) return properties;
  const copy = { ...extra, ...properties };
  // The properties of a JMS message lead to the types that its values came in, and so must their copy.
  const original = original_of({ application_properties: properties });
  if (original) remember_original({ message_annotations: {}, application_properties: copy }, original);
  return copy;
}
