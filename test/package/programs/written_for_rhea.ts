// Ordinary uses of rhea's typings. It compiles against those and against ours, as CommonJS and as an ES module.

import type { EventEmitter } from 'events';
import type * as net from 'net';
import type * as tls from 'tls';
import amqp, { ConnectionEvents, ReceiverEvents, SenderEvents, SessionEvents } from 'rhea';
import * as rhea from 'rhea';
import type { Connection, Container, Delivery, EventContext, Message, Receiver, Sender, Session } from 'rhea';

declare const connection: Connection;
declare const session: Session;
declare const sender: Sender;
declare const receiver: Receiver;
declare const delivery: Delivery;
declare const either: Sender | Receiver;
declare const base: rhea.link;
declare const endpoint: Connection | Session | Sender | Receiver;
declare const callback: Function; // eslint-disable-line @typescript-eslint/no-unsafe-function-type
declare const some_name: string;
const handler: rhea.OnAmqpEvent = (context) => context.connection;

// Each form of import is a namespace of types.
export const containers: [amqp.Container, rhea.Container] = [
  amqp.create_container(),
  rhea.create_container(),
];
export const counts: amqp.Dictionary<number> = { a: 1 };
export const member: amqp.ReceiverEvents.message = amqp.ReceiverEvents.message;
export const typed: amqp.Typed = amqp.types.wrap_long(1);
export type Imported = [import('rhea').Message, typeof import('rhea').connect, amqp.Receiver, amqp.link];
export const cast = amqp as unknown as Container;

// Events.
type LinkEvent = SenderEvents | ReceiverEvents;
export const listen_to = (name: LinkEvent | SessionEvents | ConnectionEvents) =>
  connection.on(name, (context) => context.connection);
export const generic = <E extends ReceiverEvents>(name: E) => receiver.on(name, handler).off(name, handler);
either.once(SenderEvents.senderClose, () => {});
either.on(either.is_sender() ? 'sender_error' : 'receiver_error', (context) => context.connection);
either.removeListener(ReceiverEvents.receiverClose, handler);
endpoint.on(some_name, handler);
endpoint.once(ConnectionEvents.error, (error) => error);
base.on(ReceiverEvents.message, handler);
for (const name of Object.values(ConnectionEvents)) connection.on(name, (context) => context.error);
for (const name of Object.values(SenderEvents)) session.on(name, handler);
for (const name of ['accepted', 'rejected'] as const) sender.on(name, (context) => context.delivery);
connection.on('disconnected', (context: EventContext & { error: Error }) => context.error);
receiver.on('message', async (context: Required<EventContext>) => context.message.body);
receiver.on('message', (...args: unknown[]) => args);
export const emitters: EventEmitter[] = [connection, session, either, base, rhea.create_container()];
export const heard: number = connection.listenerCount('message', handler);

// Options.
const source: rhea.Source = { address: 'a', durable: 2, filter: rhea.filter.selector('a = 1') };
const target: rhea.TargetTerminusOptions = { address: 'a', capabilities: ['queue'] };
const receiving: rhea.ReceiverOptions = { source, credit_window: 0, autoaccept: false, rcv_settle_mode: 1 };
const sending: rhea.SenderOptions = { target, autosettle: false, snd_settle_mode: 0 };
const secure: rhea.ConnectionOptions = { transport: 'tls', host: 'a', port: 1, ca: [Buffer.alloc(1)] };
declare const tls_options: tls.ConnectionOptions;
rhea.connect({ ...tls_options, ...secure, sender_options: sending, receiver_options: receiving });
rhea.connect({ port: 1, reconnect: 100, properties: { product: 'a' }, non_fatal_errors: ['a'] });
rhea.connect({
  port: 1,
  connection_details: (count): rhea.ConnectionDetails => ({ host: 'a', port: count }),
});
interface Settings extends rhea.ReceiverOptions {
  label: string;
}
export const open = (settings: Settings & Partial<rhea.LinkOptions>) => session.open_receiver(settings);
export const server: net.Server = rhea.listen({ port: 0 });
export const secure_server: tls.Server = rhea.create_container().listen({ transport: 'tls', port: 0 });

// Endpoints.
export const address: string = receiver.source.address;
export const links: rhea.link[] = [sender, receiver];
export const narrowed = [base as Sender, base as Receiver, {} as Connection, { id: 1 } as Delivery];
export const found: Sender | undefined = connection.find_sender((each: Sender) => each.name === 'a');
connection.each_receiver((each: Receiver) => each.close());
connection.each_link(callback, callback);
session.each_sender(callback, callback);
session.find_receiver(callback);
either.close({ condition: 'amqp:internal-error', description: 'a' });
export const failure: rhea.AmqpError | Error | undefined = either.error;
export const condition = (context: EventContext) => (context.error as rhea.AmqpError).condition;
export const as_error = (context: EventContext) => context.sender?.error as Error;

// Messages.
interface Job extends Message {
  body: { id: number };
}
export const send = (job: Job): Delivery => sender.send(job);
export const decoded: Message = rhea.message.decode(Buffer.alloc(1)) as unknown as Message;
export const encoded: Buffer = rhea.message.encode({ body: rhea.message.data_section(Buffer.alloc(1)) });
export const id: string | number | Buffer | undefined = decoded.message_id;
export const tag: Buffer | string = delivery.tag;
export const reason = delivery.remote_state?.error?.description;
delivery.reject({ condition: 'a' });
delivery.modified({ undeliverable_here: true });
sender.send(encoded, 'tag', 1);
