import { context, metrics, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { expect } from 'chai';
import { EventEmitter } from 'node:events';
import { context_of, instrument } from '../../lib/opentelemetry';
import { started } from '../broker/support';
import { after_test } from '../support/cleanup';
import { client_and_server, next, rejection } from '../support/events';

const [TRACE_ID, SPAN_ID] = ['0af7651916cd43dd8448eb211c80319c', 'b7ad6b7169203331'];
const TRACEPARENT = `00-${TRACE_ID}-${SPAN_ID}-01`;

class Reader extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}
}

/** Instruments first and starts the SDK after, which is the harder order. */
function traced(options?) {
  const stop = instrument(options);
  const spans = [];
  const ends = new EventEmitter();
  const processor = {
    onStart() {},
    onEnd: (span) => (spans.push(span), ends.emit(span.name, span)),
    async forceFlush() {},
    async shutdown() {},
  };
  new NodeTracerProvider({ spanProcessors: [processor] }).register();
  const reader = new Reader();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  after_test(() => {
    stop();
    for (const global of [trace, context, propagation, metrics]) global.disable();
  });
  return {
    stop,
    spans,
    tracer: trace.getTracer('test'),
    ended: async (name) => spans.find((span) => span.name === name) ?? next(ends, name),
    async measured(name) {
      const [scope] = (await reader.collect()).resourceMetrics.scopeMetrics;
      return scope.metrics.find(({ descriptor }) => descriptor.name === name) as any;
    },
  };
}

const id_of = (span) => span.spanContext().spanId;
const parent_of = (span) => span.parentSpanContext?.spanId;

/** The names of a span and its ancestors, from the root down. */
function lineage(span, spans) {
  const parent = spans.find((each) => id_of(each) === parent_of(span));
  return [...(parent ? lineage(parent, spans) : []), span.name];
}

describe('OpenTelemetry', () => {
  it('has one trace cross a producer, the broker, a worker, a responder and its reply', async () => {
    const { tracer, spans, ended } = traced();
    const { connect } = await started();
    connect().open_responder({ queue: 'prices' }, async () => {
      await new Promise(setImmediate);
      tracer.startSpan('look up').end();
      return { body: 42 };
    });
    const connection = connect();
    connection.open_worker({ queue: 'jobs' }, async () => {
      const reply = await connection.request({ queue: 'prices' }, { body: 'anvil' });
      tracer.startSpan(`charge ${reply.body}`).end();
    });
    await tracer.startActiveSpan('checkout', async (span) => {
      await connect().open_sender({ queue: 'jobs' }).deliver({ body: 'anvil' });
      span.end();
    });
    await Promise.all(['accept jobs', 'accept prices', 'send', 'send prices', 'checkout'].map(ended));

    const worker = ['checkout', 'send jobs', 'process jobs'];
    const responder = [...worker, 'send prices', 'process prices'];
    expect(spans.map((span) => lineage(span, spans))).to.deep.include.members([
      [...worker, 'charge 42'],
      [...worker, 'accept jobs'],
      [...responder, 'look up'],
      [...responder, 'send'],
    ]);
    expect(new Set(spans.map((span) => span.spanContext().traceId)).size).to.equal(1);
  });

  it("keeps a responder's reply to a failure in the trace", async () => {
    const { spans, ended } = traced();
    const connection = (await started()).connect().on('handler_error', () => {});
    connection.open_responder({ queue: 'prices' }, () => Promise.reject(new Error('no')));
    await rejection(connection.request({ queue: 'prices' }, {}));
    await ended('send prices');
    expect(lineage(await ended('send'), spans)).to.eql(['send prices', 'process prices', 'send']);
  });

  it('follows the conventions in kinds, attributes, links and metrics', async () => {
    const { spans, ended, measured } = traced();
    const { connect, url } = await started();
    const connection = await connect().opened();
    const sent = Object.freeze({ message_id: 'order-17', body: 1 });
    await connection.open_sender({ queue: 'jobs' }).deliver(sent);
    const { message } = await next(connection.open_receiver({ queue: 'jobs' }), 'message');
    const [send, process, accept] = await Promise.all(
      ['send jobs', 'process jobs', 'accept jobs'].map(ended),
    );

    expect(spans.map(({ kind }) => kind)).to.have.members([
      SpanKind.PRODUCER,
      SpanKind.CONSUMER,
      SpanKind.CLIENT,
    ]);
    const { traceId, spanId } = send.spanContext();
    expect(message.application_properties).to.eql({ traceparent: `00-${traceId}-${spanId}-01` });
    expect(process.links.map((link) => link.context.spanId)).to.eql([spanId]);
    const attributes = (type, name = type) => ({
      'messaging.system': 'amqp',
      'messaging.operation.type': type,
      'messaging.operation.name': name,
      'messaging.destination.name': 'jobs',
      'server.address': '127.0.0.1',
      'server.port': Number(new URL(url).port),
    });
    expect(send.attributes).to.eql({ ...attributes('send'), 'messaging.message.id': 'order-17' });
    expect(process.attributes).to.eql({ ...attributes('process'), 'messaging.message.id': 'order-17' });
    expect(accept.attributes).to.eql(attributes('settle', 'accept'));

    for (const [name, unit, type] of [
      ['messaging.client.operation.duration', 's', 'send'],
      ['messaging.process.duration', 's', 'process'],
      ['messaging.client.sent.messages', '{message}', 'send'],
      ['messaging.client.consumed.messages', '{message}', 'process'],
    ]) {
      const { descriptor, dataPoints } = await measured(name);
      expect(descriptor.unit).to.equal(unit);
      expect(dataPoints.map(({ attributes, value }) => [attributes, value.count ?? value])).to.eql([
        [attributes(type), 1],
      ]);
    }
  });

  for (const [form, fields] of Object.entries({
    traceparent: { application_properties: { traceparent: TRACEPARENT, tracestate: 'a=b' } },
    'Diagnostic-Id': { application_properties: { 'Diagnostic-Id': TRACEPARENT, tracestate: 'a=b' } },
    'x-opt-traceparent': {
      message_annotations: { 'x-opt-traceparent': TRACEPARENT, 'x-opt-tracestate': 'a=b' },
    },
    'x-opt-qpid-tracestate': {
      message_annotations: { 'x-opt-qpid-tracestate': { traceparent: TRACEPARENT, tracestate: 'a=b' } },
    },
  })) {
    for (const decode of [undefined, 'exact']) {
      it(`keeps and reads a context in ${form}, with decode ${decode}`, async () => {
        const { ended } = traced();
        const connection = (await started()).connect();
        connection.open_sender({ queue: 'jobs' }).send(fields);
        connection.open_receiver({ queue: 'jobs', decode }).on('message', () => {});
        const [send, process] = await Promise.all(['send jobs', 'process jobs'].map(ended));
        expect(process.parentSpanContext).to.include({ traceId: TRACE_ID, spanId: SPAN_ID });
        expect(process.spanContext().traceState.get('a')).to.equal('b');
        expect(send.links.map((link) => link.context.spanId)).to.eql([SPAN_ID]);
      });
    }
  }

  it('starts a new trace for a message with no usable context, whatever opened the socket', async () => {
    const { tracer, ended } = traced();
    const { connect } = await started();
    const connection = tracer.startActiveSpan('start-up', () => connect());
    connection.open_sender({ queue: 'jobs' }).send({ application_properties: { traceparent: 'nonsense' } });
    connection.open_receiver({ queue: 'jobs' }).on('message', () => {});
    expect(parent_of(await ended('process jobs'))).to.equal(undefined);
  });

  it("marks each of a worker's failed attempts, and counts the message once", async () => {
    const { spans, ended, measured } = traced();
    const connection = (await started()).connect().on('handler_error', () => {});
    connection.open_sender({ queue: 'jobs' }).send({ body: 1 });
    connection.open_worker({ queue: 'jobs', retry: { attempts: 2, delay: 1 } }, () => {
      throw new RangeError('too far');
    });
    await ended('reject jobs');
    const attempts = spans.filter(({ name }) => name === 'process jobs');
    const failed = [{ code: SpanStatusCode.ERROR, message: 'too far' }, 'RangeError'];
    expect(attempts.map(({ status, attributes }) => [status, attributes['error.type']])).to.eql([
      failed,
      failed,
    ]);
    expect(
      (await measured('messaging.client.consumed.messages')).dataPoints.map(({ value }) => value),
    ).to.eql([1]);
  });

  it('gives the condition of a rejected send as its error type, and names an anonymous one by `to`', async () => {
    const { spans, measured } = traced();
    const { connection, server } = await client_and_server();
    server.on('message', ({ delivery }) => delivery.reject({ condition: 'amqp:not-allowed' }));
    await rejection(connection.open_sender({}).deliver({ to: 'jobs' }));
    expect(spans.map(({ name, attributes }) => [name, attributes['error.type']])).to.eql([
      ['send jobs', 'amqp:not-allowed'],
    ]);
    const [{ attributes }] = (await measured('messaging.client.sent.messages')).dataPoints;
    expect(attributes['error.type']).to.equal('amqp:not-allowed');
  });

  it('gives loops and `receive` their context, and a prefetched message no span', async () => {
    const { tracer, spans } = traced();
    const connection = (await started()).connect();
    const sender = connection.open_sender({ queue: 'jobs' });
    for (const body of [1, 2, 3]) await sender.deliver({ body });
    const consumer = connection.open_consumer({ queue: 'jobs' });
    await consumer.drain();
    tracer.startSpan('first', {}, context_of((await consumer.receive()).delivery)).end();
    for await (const { delivery } of consumer) {
      tracer.startSpan('second', {}, context_of(delivery)).end();
      delivery.accept();
      break;
    }
    expect(spans.slice(3).map((span) => lineage(span, spans).join(' > '))).to.eql([
      'receive jobs',
      'send jobs > first',
      'send jobs > process jobs > second',
      'send jobs > process jobs > accept jobs',
      'send jobs > process jobs',
      'send jobs > release jobs',
    ]);
    expect(spans[3].links.map((link) => link.context.spanId)).to.eql([id_of(spans[0])]);
  });

  it('traces the links that should_trace chooses, once, and until it is stopped', async () => {
    const { spans } = traced();
    const stop = instrument({ should_trace: (link) => link.connection.is_server, system: 'ours' });
    const { connection, server } = await client_and_server();
    server.on('message', () => {});
    const sender = connection.open_sender('jobs');
    await sender.deliver({});
    stop();
    await sender.deliver({});
    expect(spans.map(({ kind, attributes }) => [kind, attributes['messaging.system']])).to.eql([
      [SpanKind.CONSUMER, 'ours'],
      [SpanKind.CLIENT, 'ours'],
    ]);
    expect(() => instrument({ should_trace: true as any })).to.throw(TypeError, /should_trace/);
  });
});
