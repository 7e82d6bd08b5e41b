// Prints the spans of one message that passes through the embedded broker.

import { NodeTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import container from 'amqp-reactor';
import { create_broker } from 'amqp-reactor/broker';
import { instrument } from 'amqp-reactor/opentelemetry';
import { once } from 'node:events';

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
provider.register();
instrument();

const broker = create_broker();
const connection = container.connect(await broker.listen('amqp://127.0.0.1:0'));
await connection.open_sender({ queue: 'jobs' }).deliver({ body: 1 });
await once(connection.open_receiver({ queue: 'jobs' }), 'message');
connection.close();
await once(connection, 'connection_close');
await broker.close();
await provider.forceFlush();
for (const { name } of exporter.getFinishedSpans()) console.log(name);
