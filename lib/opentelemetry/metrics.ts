// The four instruments of OpenTelemetry's conventions for messaging.

import type { Counter, Histogram, MeterProvider } from '@opentelemetry/api';

/** @internal The name by which spans and metrics say where they came from. */
export const SCOPE = 'amqp-reactor';

/** The bounds that the conventions advise, in seconds. The default ones suit milliseconds. */
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

/** @internal */
export class Metrics {
  readonly operation_duration: Histogram;
  readonly process_duration: Histogram;
  readonly sent: Counter;
  readonly consumed: Counter;

  constructor(readonly provider: MeterProvider) {
    const meter = provider.getMeter(SCOPE);
    const histogram = (name: string, description: string): Histogram =>
      meter.createHistogram(name, { description, unit: 's', advice: { explicitBucketBoundaries: BUCKETS } });
    const counter = (name: string, description: string): Counter =>
      meter.createCounter(name, { description, unit: '{message}' });
    this.operation_duration = histogram(
      'messaging.client.operation.duration',
      'How long sends and receives took.',
    );
    this.process_duration = histogram('messaging.process.duration', 'How long handlers took.');
    this.sent = counter('messaging.client.sent.messages', 'Messages that the application tried to send.');
    this.consumed = counter('messaging.client.consumed.messages', 'Messages given to the application.');
  }
}
