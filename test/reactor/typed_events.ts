// Compiled by typed_events.test.ts, and never run. An expected error that does not come is an error.

import container, { type Connection, type Delivery, type EventContext, type Message } from '../../lib';
import type { ConnectionError, Receiver, Sender, Session } from '../../lib';

declare const connection: Connection;
declare const sender: Sender;
declare const receiver: Receiver;
declare const some_name: string;

/** Compiles only for a value of type T, and not for `any`. */
declare function is<T>(): <V extends T>(value: V & (0 extends 1 & V ? never : unknown)) => void;

container.on('message', (context) => {
  is<Message>()(context.message);
  is<Delivery>()(context.delivery);
  is<Receiver>()(context.receiver);
  // @ts-expect-error A message has no sender.
  is<Sender>()(context.sender);
});
container.on('sendable', (context) => {
  is<Sender>()(context.sender);
  // @ts-expect-error Credit comes with no delivery.
  is<Delivery>()(context.delivery);
});
connection.once('connection_open', ({ reconnected }) => is<boolean>()(reconnected));
connection.on('connection_error', ({ error }) => is<ConnectionError>()(error));
connection.on('session_open', ({ session }) => is<Session>()(session));
connection.on('disconnected', ({ reconnecting }) => is<boolean | undefined>()(reconnecting));
// @ts-expect-error Only connection_open has this.
connection.on('disconnected', ({ reconnected }) => reconnected);
sender.on('accepted', ({ delivery }) => is<Delivery>()(delivery));
receiver.on('drain_finished', (context) => is<Receiver>()(context.receiver));

// A handler of the general context, and a name known only at run time, suit any event.
const handler = (context: EventContext) => context.connection;
container.on('message', handler).on(some_name, handler).off('message', handler);

// @ts-expect-error Misspelt.
container.on('mesage', handler);
// @ts-expect-error Misspelt.
connection.once('connection_opened', handler);
// @ts-expect-error Misspelt.
connection.off('disconected', handler);

// A name may be one of several, and a link may be of either kind.
declare const opened: 'sender_open' | 'receiver_open';
declare const link: Sender | Receiver;
connection.once(opened, (context) => is<Session>()(context.session));
link.once('sender_close', () => {}).on(some_name, handler);
link.on('settled', ({ delivery }) => is<Delivery>()(delivery));
// @ts-expect-error Only one of the two events has a sender.
connection.once(opened, (context) => is<Sender>()(context.sender));
// @ts-expect-error Misspelt.
link.once('sender_closed', handler);
// @ts-expect-error A listener gets a context.
receiver.on('message', (text: string) => text);
