// Finds the trace context in a message, wherever the sender's library put it.

import type { Context } from '@opentelemetry/api';
import { is_bytes, is_js_map } from '../codec/builtin_kinds';
import { types, type OutgoingMessage } from '../index';
import { api } from './api';

type Carrier = Record<string, string | undefined>;

/** The entries of a map, however it was written or decoded. */
function entries_of(map: unknown): Record<string, unknown> {
  return is_js_map(map) ? Object.fromEntries(map) : (types.unwrap(map) ?? {});
}

function texts_of(map: unknown): Carrier {
  const texts: Carrier = {};
  for (const [key, typed] of Object.entries(entries_of(map))) {
    const value: unknown = types.unwrap(typed);
    if (typeof value === 'string') texts[key] = value;
  }
  return texts;
}

/** @internal What a propagator reads: the application properties, with W3C's two fields from wherever they are. */
export function carrier_of(message: OutgoingMessage | Uint8Array): Carrier {
  if (!message || is_bytes(message)) return {};
  const properties = texts_of(message.application_properties);
  if (properties.traceparent) return properties;
  const annotations = texts_of(message.message_annotations);
  const forms: Carrier[] = [
    // Azure's SDKs.
    { traceparent: properties['Diagnostic-Id'] },
    // RabbitMQ's Java client.
    { traceparent: annotations['x-opt-traceparent'], tracestate: annotations['x-opt-tracestate'] },
    // Qpid JMS and Proton.
    texts_of(entries_of(message.message_annotations)['x-opt-qpid-tracestate']),
  ];
  return { ...properties, ...forms.find((form) => form.traceparent) };
}

/**
 * @internal The context in which a message was made. It starts from the root, since the active context of a socket's
 * read is that of whatever happened to open the socket.
 */
export function creation_context(message: OutgoingMessage | Uint8Array): Context {
  return api.propagation.extract(api.ROOT_CONTEXT, carrier_of(message));
}
