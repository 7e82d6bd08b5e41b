import { once, type EventEmitter } from 'node:events';
import { createServer } from 'node:http';
import type * as net from 'node:net';
import container, { listen, message } from 'amqp-reactor';

export const servers: net.Server[] = [container.listen({ port: 0 }), listen({ transport: 'tls', port: 0 })];
const connection = container.connect(new URL('amqp://localhost'));
export const emitters: EventEmitter[] = [container, connection, connection.open_sender()];
export const bytes: Buffer = message.encode({ body: 1 });

once(container.listen({ port: 0 }), 'listening');
once(container.listen('inproc://name'), 'listening');
once(connection, 'connection_open');

// @ts-expect-error: the server stays the application's, and this only listens on it
export const guest: net.Server = container.listen({ server: createServer() });
