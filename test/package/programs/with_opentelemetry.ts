import type { Context } from '@opentelemetry/api';
import type { Delivery } from 'amqp-reactor';
import { context_of, instrument } from 'amqp-reactor/opentelemetry';

export const stop: () => void = instrument({ should_trace: (link) => link.is_sender() });
export const context = (delivery: Delivery): Context => context_of(delivery);
