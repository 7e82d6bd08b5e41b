// Turns what the diagnostics channels publish into spans and metrics.

import type {
  Attributes,
  Context,
  Link,
  MeterProvider,
  Span,
  Tracer,
  TracerProvider,
} from '@opentelemetry/api';
import { message as outcomes } from '../index';
import type { Delivery, OutgoingMessage, Receiver, Sender } from '../index';
import type { ProcessRecord, ReceiveRecord, SendRecord, SettleRecord } from '../index';
import { api } from './api';
import { destination_of, error_type, message_attributes, operation_attributes } from './attributes';
import type { Destination, OperationType } from './attributes';
import { Metrics, SCOPE } from './metrics';
import { carrier_of, creation_context } from './propagation';

export interface InstrumentOptions {
  /** The default is the global provider. */
  tracer_provider?: TracerProvider;
  /** The default is the global provider. */
  meter_provider?: MeterProvider;
  /** The value of `messaging.system`, such as `rabbitmq`. The default is `amqp`. */
  system?: string;
  /** Which links get spans and metrics. By default all do, but for those of connections that this process accepted. */
  should_trace?: (link: Sender | Receiver) => boolean;
}

/** An operation that has started. */
interface Running {
  span: Span;
  /** The attributes of its metrics. */
  attributes: Attributes;
  started_at: number;
}

const KINDS = {
  send: api.SpanKind.PRODUCER,
  receive: api.SpanKind.CLIENT,
  process: api.SpanKind.CONSUMER,
  settle: api.SpanKind.CLIENT,
};

/** In a handler's context, the `reply_to` of its message. */
const REPLY_TO = api.createContextKey('amqp-reactor reply_to');

/** @internal The context of each delivery that the application has been given. One that is only prefetched has none. */
export const contexts = new WeakMap<Delivery, Context>();

/** @internal */
export class Instrumentation {
  /** The subscriber for each channel. */
  readonly subscribers: Record<string, (record: any) => void> = {
    'amqp-reactor:send:start': (record) => this.start_send(record),
    'amqp-reactor:send:end': (record) => this.end_send(record),
    'amqp-reactor:receive:start': (record) => this.start_receive(record),
    'amqp-reactor:receive:end': (record) => this.end_receive(record),
    'amqp-reactor:process:start': (record) => this.start_process(record),
    'amqp-reactor:process:end': (record) => this.end_process(record),
    'amqp-reactor:settle': (record) => this.settle(record),
  };

  private readonly tracer: Tracer;
  private readonly should_trace: (link: Sender | Receiver) => boolean;
  private readonly running = new WeakMap<object, Running>();
  private known_metrics: Metrics | undefined = undefined;

  constructor(private readonly options: InstrumentOptions) {
    this.tracer = (options.tracer_provider ?? api.trace).getTracer(SCOPE);
    this.should_trace = options.should_trace ?? ((link) => !link.connection.is_server);
  }

  /** Unlike a tracer, a meter that was made before the SDK started would stay idle for ever. */
  private get metrics(): Metrics {
    const provider = this.options.meter_provider ?? api.metrics.getMeterProvider();
    if (this.known_metrics?.provider !== provider) this.known_metrics = new Metrics(provider);
    return this.known_metrics;
  }

  private start_send(record: SendRecord): void {
    const { link } = record;
    if (!this.should_trace(link)) return;
    const message = record.message as OutgoingMessage | undefined;
    const active = api.context.active();
    const own = destination_of(link);
    const name = own.name ?? (typeof message?.to === 'string' ? message.to : undefined);
    // Nothing says whether a reply's address is temporary, but most are.
    const temporary = own.temporary || (name !== undefined && name === active.getValue(REPLY_TO));
    const given = creation_context(record.message);
    const running = this.start('send', 'send', link, active, {
      message,
      given,
      destination: { name, temporary },
    });
    this.running.set(record, running);
    // A context that the application put in the message is kept, and the span only links to it.
    if (!carrier_of(record.message).traceparent)
      api.propagation.inject(api.trace.setSpan(active, running.span), record.extra_properties);
  }

  private end_send(record: SendRecord): void {
    const ended = this.end(record);
    if (!ended) return;
    this.metrics.operation_duration.record(ended.seconds, ended.attributes);
    this.metrics.sent.add(1, ended.attributes);
  }

  private start_receive(record: ReceiveRecord): void {
    if (!this.should_trace(record.link)) return;
    this.running.set(record, this.start('receive', 'receive', record.link, api.context.active(), {}));
  }

  private end_receive(record: ReceiveRecord): void {
    const { link, message, delivery } = record;
    const running = this.running.get(record);
    if (!running) return;
    if (message && delivery) {
      const given = creation_context(message);
      running.span.addLinks(links_to(given)).setAttributes(message_attributes(message, destination_of(link)));
      this.hand_over(delivery, given.setValue(REPLY_TO, message.reply_to), running);
    }
    const { seconds, attributes } = this.end(record)!;
    this.metrics.operation_duration.record(seconds, attributes);
  }

  private start_process(record: ProcessRecord): void {
    const { link, message, delivery } = record;
    if (!this.should_trace(link)) return;
    const given = creation_context(message);
    const running = this.start('process', 'process', link, given, { message, given });
    this.running.set(record, running);
    const context = api.trace.setSpan(given, running.span).setValue(REPLY_TO, message.reply_to);
    this.hand_over(delivery, context, running);
    record.wrappers.push((run) => api.context.with(context, run));
  }

  private end_process(record: ProcessRecord): void {
    const ended = this.end(record);
    if (ended) this.metrics.process_duration.record(ended.seconds, ended.attributes);
  }

  /** Settling only queues a frame that has no answer, so there is no duration worth a metric. */
  private settle({ link, delivery, outcome }: SettleRecord): void {
    const context = contexts.get(delivery);
    if (context) this.start('settle', settlement_name(outcome), link, context, {}).span.end();
  }

  /** A message counts as consumed once, however often a worker tries it. */
  private hand_over(delivery: Delivery, context: Context, { attributes }: Running): void {
    if (!contexts.has(delivery)) this.metrics.consumed.add(1, attributes);
    contexts.set(delivery, context);
  }

  private start(
    type: OperationType,
    name: string,
    link: Sender | Receiver,
    parent: Context,
    details: { message?: OutgoingMessage; given?: Context; destination?: Destination },
  ): Running {
    const { message, given, destination = destination_of(link) } = details;
    const attributes = operation_attributes(link, type, name, destination);
    attributes['messaging.system'] = this.options.system ?? 'amqp';
    const span = this.tracer.startSpan(
      destination.name && !destination.temporary ? `${name} ${destination.name}` : name,
      {
        kind: KINDS[type],
        attributes: { ...attributes, ...message_attributes(message, destination) },
        links: given && links_to(given),
      },
      parent,
    );
    return { span, attributes, started_at: performance.now() };
  }

  /** Gives undefined for an operation that is not traced, or that started before this instrumentation did. */
  private end(record: { error?: unknown }): { seconds: number; attributes: Attributes } | undefined {
    const running = this.running.get(record);
    if (!running) return undefined;
    const { span, started_at } = running;
    const { error } = record;
    const failure = error === undefined ? {} : { 'error.type': error_type(error) };
    if (error !== undefined) {
      span.recordException(error as Error);
      span.setStatus({ code: api.SpanStatusCode.ERROR, message: (error as Error | null)?.message });
    }
    span.setAttributes(failure).end();
    return {
      seconds: (performance.now() - started_at) / 1000,
      attributes: { ...running.attributes, ...failure },
    };
  }
}

function links_to(context: Context): Link[] {
  const span_context = api.trace.getSpanContext(context);
  return span_context ? [{ context: span_context }] : [];
}

function settlement_name(outcome: SettleRecord['outcome']): string {
  if (outcomes.is_accepted(outcome)) return 'accept';
  if (outcomes.is_rejected(outcome)) return 'reject';
  return outcomes.is_released(outcome) ? 'release' : 'modify';
}
