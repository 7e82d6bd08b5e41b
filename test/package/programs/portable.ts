// Compiles on any platform, as CommonJS and as an ES module.

import container, { create_container, ReceiverEvents, Typed } from 'amqp-reactor';
import type { Connection, Container, Dictionary, EventContext } from 'amqp-reactor';
import { decode, encode } from 'amqp-reactor/codec';
import bare_message from 'amqp-reactor/lib/message';
import message from 'amqp-reactor/lib/message.js';
import bare_types from 'amqp-reactor/lib/types';
import types from 'amqp-reactor/lib/types.js';
import { uuid4 } from 'amqp-reactor/lib/util';
import { uuid_to_string } from 'amqp-reactor/lib/util.js';
import type {
  Connection as DeepConnection,
  TlsClientConnectionOptions,
} from 'amqp-reactor/typings/connection';
import type { ReleaseParameters } from 'amqp-reactor/typings/session';

export const containers: Container[] = [container, create_container()];
export let current = container;
current = create_container() as container.Container;
const options: TlsClientConnectionOptions = { transport: 'tls', host: 'localhost' };
const connection: Connection = container.connect(options);
export const same: DeepConnection = connection;
connection.attempts = 1;

const event: ReceiverEvents.message = ReceiverEvents.message;
const release: ReleaseParameters = { delivery_failed: true };
connection.attach_receiver('jobs').on(event, ({ delivery }) => delivery.release(release));
container.on('disconnected', ({ reconnecting }: EventContext) => reconnecting);
container.listen({ port: 0 }).on('listening', () => {});

export const values: Dictionary<Typed> = { a: types.wrap_short(1), b: new bare_types.Str8('b') };
export const bytes: Uint8Array = message.encode({ body: bare_message.data_section(encode(values)) });
export const text: string = uuid_to_string(uuid4()) + decode(bytes) + (values.a instanceof Typed);

// @ts-expect-error: a misspelt event
container.on('mesage', () => {});
// @ts-expect-error: neither options nor a URL
container.connect(5672, {});
// @ts-expect-error: bytes, not `any`
export const wrong: string = encode(1);
