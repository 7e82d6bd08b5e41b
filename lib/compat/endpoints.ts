// rhea's further methods on connections, sessions and links, made from this library's own.

import type { Symbols } from '../codec/field_types';
import { CLOSED, NEW, OPEN } from '../engine/endpoint';
import { Connection } from '../reactor/connection';
import { Container } from '../reactor/container';
import { Endpoint } from '../reactor/endpoint';
import { Link } from '../reactor/link';
import type { ReceiverOptions, SenderOptions } from '../reactor/options';
import { Receiver } from '../reactor/receiver';
import type { Sender } from '../reactor/sender';
import { Session } from '../reactor/session';
import { as_attached_sender } from './attached_sender';
import { ConnectionEvents, ReceiverEvents, SenderEvents, SessionEvents } from './event_names';

type AnyLink = Sender | Receiver;
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- programs for rhea pass a plain Function
type Visitor<L> = ((link: L) => unknown) | Function;

/** What both a connection and a session can do with their links. */
export interface LinkHolder {
  attach_sender(options?: SenderOptions | string): Sender;
  attach_receiver(options?: ReceiverOptions | string): Receiver;
  find_link(filter: Visitor<any>): AnyLink | undefined;
  find_sender(filter: Visitor<Sender>): Sender | undefined;
  find_receiver(filter: Visitor<Receiver>): Receiver | undefined;
  each_link(action: Visitor<any>, filter?: Visitor<any>): void;
  each_sender(action: Visitor<Sender>, filter?: Visitor<Sender>): void;
  each_receiver(action: Visitor<Receiver>, filter?: Visitor<Receiver>): void;
}

const event_names = { ConnectionEvents, SessionEvents, SenderEvents, ReceiverEvents };

declare module '../reactor/container' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it merges with the class
  interface Container extends Readonly<typeof event_names> {}
}

declare module '../reactor/endpoint' {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- a merged interface repeats the parameter
  interface Endpoint<Events> {
    readonly state: { local_open: boolean; remote_open: boolean };
  }
}

declare module '../reactor/connection' {
  interface Connection extends LinkHolder {
    /** On a server, holds the authenticated name, as `user` does. */
    readonly sasl_transport: { username: string | undefined };
    readonly outgoing_locales?: Symbols;
    readonly incoming_locales?: Symbols;
    set_reconnect(reconnect: boolean | number): void;
    remove_session(session: Session): void;
    remove_all_sessions(): void;
  }
}

declare module '../reactor/session' {
  interface Session extends LinkHolder {
    readonly links: Record<string, AnyLink>;
    /** `available()` is what is left of `session_buffer_size` after queued and unsettled deliveries. */
    readonly outgoing: { available(): number };
    readonly incoming: { window: number };
    begin(): void;
    end(error?: Parameters<Session['close']>[0]): void;
    /** Closes the session and its links, which raise no more events. */
    remove(): void;
  }
}

declare module '../reactor/link' {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- a merged interface repeats the parameter
  interface Link<Events> {
    /** The deliveries that have passed, and the credit given back by drains. */
    readonly delivery_count: number;
    attach(): void;
    /** Closes the link, which raises no more events. */
    remove(): void;
  }
}

declare module '../reactor/receiver' {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- a merged interface repeats the parameter
  interface Receiver<Events> {
    flow(count: number): void;
  }
}

function extend<T>(type: { prototype: T }, members: Partial<T> & ThisType<T>): void {
  for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(members))) {
    // Programs assign properties of their own to endpoints, and may use one of these names.
    const set = function (this: object, value: unknown): void {
      Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
    };
    Object.defineProperty(type.prototype, name, { ...member, ...(member.get && { set }), enumerable: false });
  }
}

function link_holder<T extends Connection | Session>(
  links_of: (holder: T) => AnyLink[],
): LinkHolder & ThisType<T> {
  const senders = (holder: T): Sender[] => links_of(holder).filter((link) => link.is_sender()) as Sender[];
  const receivers = (holder: T): Receiver[] =>
    links_of(holder).filter((link) => link.is_receiver()) as Receiver[];
  const find = <L>(from: (holder: T) => L[]) =>
    function (this: T, filter: Visitor<L> = () => true) {
      return from(this).find((link) => filter(link));
    };
  const each = <L>(from: (holder: T) => L[]) =>
    function (this: T, action: Visitor<L>, filter?: Visitor<L>) {
      for (const link of from(this)) if (!filter || filter(link)) action(link);
    };
  return {
    attach_sender(options) {
      return as_attached_sender(this.open_sender(options));
    },
    attach_receiver(options) {
      return this.open_receiver(options);
    },
    find_link: find(links_of),
    find_sender: find(senders),
    find_receiver: find(receivers),
    each_link: each(links_of),
    each_sender: each(senders),
    each_receiver: each(receivers),
  };
}

function live_links(session: Session): AnyLink[] {
  return session.all_links().filter((link) => !link.removed && !link.engine.ended);
}

extend(Container, event_names);

extend(Endpoint, {
  get state() {
    const { wanted, received } = (this as Endpoint<unknown>).engine;
    return { local_open: wanted === OPEN, remote_open: received === OPEN };
  },
});

extend(
  Connection,
  link_holder<Connection>((connection) => connection.sessions().flatMap(live_links)),
);
extend(Connection, {
  get sasl_transport() {
    return { username: this.user };
  },
  get outgoing_locales() {
    return (this as Connection).remote.open?.outgoing_locales;
  },
  get incoming_locales() {
    return (this as Connection).remote.open?.incoming_locales;
  },
  set_reconnect(reconnect) {
    this.options.reconnect = reconnect;
  },
  remove_session(session) {
    session.remove();
  },
  remove_all_sessions() {
    for (const session of this.sessions()) session.remove();
  },
});

extend(Session, link_holder(live_links));
extend(Session, {
  get links() {
    return Object.fromEntries(live_links(this as Session).map((link) => [link.name, link]));
  },
  get outgoing() {
    const session = this as Session;
    const available = (): number => {
      let held = session.engine.sent_deliveries.size;
      for (const link of live_links(session)) if ('queue' in link.engine) held += link.engine.queue.length;
      return Math.max(0, session.engine.buffer_size - held);
    };
    return { available };
  },
  get incoming() {
    return { window: (this as Session).engine.incoming.capacity };
  },
  begin() {
    this.open();
  },
  end(error) {
    this.close(error);
  },
  remove() {
    for (const endpoint of [this, ...this.all_links()]) endpoint.removed = true;
    if (this.engine.sent === NEW && this.engine.received === NEW) this.connection.engine.discard(this.engine);
    else this.close();
  },
});

extend(Link, {
  get delivery_count() {
    const { engine } = this as AnyLink;
    return 'queue' in engine ? engine.delivery_count : engine.credit.delivery_count;
  },
  attach() {
    this.open();
  },
  remove() {
    const { engine } = this;
    this.removed = true;
    if (engine.ended || engine.received === CLOSED) return;
    if (engine.is_on_wire) this.dispose();
    else engine.discard();
  },
});

extend(Receiver, {
  flow(count) {
    this.add_credit(count);
  },
});
