// The link properties with which a consumer gives its priority: Artemis's, and RabbitMQ's.

import { types, type AmqpError, type Dictionary } from '../../index';

const PROPERTIES = ['priority', 'rabbitmq:priority'];

export const BAD_PRIORITY: AmqpError = {
  condition: 'amqp:invalid-field',
  description: "a consumer's priority must be a whole number",
};

/** A consumer's priority, or undefined if what its link gives is not a whole number. */
export function priority_of(properties: Dictionary<unknown> | undefined): number | undefined {
  const given = PROPERTIES.map((name) => properties?.[name]).find((value) => value != null) ?? 0;
  return typeof given === 'bigint' || Number.isInteger(given) ? Number(given) : undefined;
}

/** The link properties that ask any of those brokers for a priority. */
export function priority_properties(priority: number): Dictionary<unknown> {
  return Object.fromEntries(PROPERTIES.map((name) => [name, types.wrap_int(priority)]));
}
