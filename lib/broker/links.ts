import { createHash } from 'node:crypto';
import type {
  CoordinatorHooks,
  Delivery,
  Link,
  MessageContext,
  Receiver,
  Sender,
  ServerTransaction,
} from '../index';
import { unauthorized, type Access, type Right } from './access';
import type { Attached, QueueAddress } from './address';
import { Consumer } from './consumer';
import type { Directory } from './directory';
import { cost_of } from './entry';
import { Feeds } from './feeds';
import { Producer, type Router } from './producer';
import { Refusal, refusing } from './refusal';

const STOLEN = { condition: 'amqp:link:stolen', description: 'the link has attached on another connection' };

/** Turns the links that clients attach into producers and consumers. */
export class Links {
  private readonly feeds: Feeds;
  private readonly producers = new WeakMap<Receiver, Producer>();
  private readonly consumers = new WeakMap<Delivery['link'], Consumer>();
  /** The links of each identity. They are all on one connection, where some clients repeat a name. */
  private readonly by_identity = new Map<string, Map<Link<any>, Attached>>();

  constructor(
    private readonly directory: Directory,
    private readonly access: Access,
    private readonly router: Router,
  ) {
    this.feeds = new Feeds(directory, access);
  }

  on_sender_open(sender: Sender): void {
    this.attach(sender, sender.source.dynamic, (dynamic) => {
      const feed = this.feeds.open(sender, dynamic);
      sender.set_source(feed.source);
      const on_leave = (closed: boolean): void => {
        feed.address?.links.delete(consumer);
        feed.on_leave?.(closed);
        if (dynamic) this.directory.delete(dynamic);
      };
      const consumer: Consumer = new Consumer(sender, { ...feed, on_leave });
      feed.address?.links.add(consumer);
      this.consumers.set(sender, consumer);
      // At once, in case the client attaches to the same subscription again in the same read.
      sender.on('sender_close', () => consumer.leave());
      return consumer;
    });
  }

  on_receiver_open(receiver: Receiver): void {
    this.attach(receiver, receiver.target.dynamic, (dynamic) => {
      const producer = new Producer(
        receiver,
        this.router,
        dynamic,
        () => dynamic && this.directory.delete(dynamic),
      );
      this.producers.set(receiver, producer);
      return producer;
    });
  }

  /** Each message is checked as it joins a transaction and again at the commit, so that all or none go in. */
  coordinator(): CoordinatorHooks<MessageContext> {
    const { memory } = this.directory;
    const check = (context: MessageContext): void => {
      const [address] = this.producers.get(context.receiver)!.route(context);
      if (address.is_direct || !address.stores)
        throw new Refusal('not-allowed', `${address.name} takes no transactions`);
    };
    const reserved = new WeakMap<ServerTransaction<MessageContext>, number>();
    const release = (transaction: ServerTransaction<MessageContext>): void => {
      memory.charge(-(reserved.get(transaction) ?? 0));
      reserved.delete(transaction);
    };
    return {
      enlist: (context, transaction) => {
        try {
          check(context);
          const cost = cost_of(context.delivery.payload);
          memory.charge(cost);
          reserved.set(transaction, (reserved.get(transaction) ?? 0) + cost);
        } finally {
          this.producers.get(context.receiver)!.grant_credit();
        }
      },
      prepare: (transaction) => {
        transaction.messages.forEach(check);
        release(transaction);
      },
      rollback: (transaction) => {
        release(transaction);
        for (const delivery of transaction.deliveries)
          this.consumers.get(delivery.link)?.on_rollback(delivery, transaction.id);
      },
    };
  }

  private attach(
    link: Link<any>,
    is_dynamic: unknown,
    create: (dynamic?: QueueAddress) => Attached & { leave(): void },
  ): void {
    let dynamic: QueueAddress | undefined;
    refusing(
      () => {
        const identity = identity_of(link);
        this.steal(identity, link);
        if (is_dynamic) dynamic = this.create_dynamic(link);
        const attached = create(dynamic);
        const forget = this.remember(identity, link, attached);
        const leave = (): void => {
          forget();
          attached.leave();
        };
        link.closed().then(leave, leave);
      },
      (refusal) => {
        if (dynamic) this.directory.delete(dynamic);
        link.close(refusal);
      },
    );
  }

  /** Ends the link's predecessors, whose connection may have died unnoticed (part 2, section 2.6.1). */
  private steal(identity: string, { connection }: Link<any>): void {
    const namesakes = this.by_identity.get(identity);
    if (!namesakes || namesakes.keys().next().value!.connection === connection) return;
    this.by_identity.delete(identity);
    for (const attached of namesakes.values()) attached.end(STOLEN);
  }

  /** Returns a function that forgets the link. */
  private remember(identity: string, link: Link<any>, attached: Attached): () => void {
    // The broker's forwarders share its container id, and two of them may read the same queue.
    if (this.access.trusted.has(link.connection)) return () => {};
    const namesakes = this.by_identity.get(identity) ?? new Map<Link<any>, Attached>();
    this.by_identity.set(identity, namesakes.set(link, attached));
    return () => {
      namesakes.delete(link);
      if (namesakes.size === 0 && this.by_identity.get(identity) === namesakes)
        this.by_identity.delete(identity);
    };
  }

  private create_dynamic(link: Link<any>): QueueAddress {
    const { connection } = link;
    const has = (right: Right): boolean => this.access.has_any(connection, right);
    if (!(has('receive') || has('manage')) || (link.is_receiver() && !has('send'))) {
      throw unauthorized(connection, 'make a dynamic address');
    }
    if (!has('send')) this.directory.check_readers_share();
    return this.directory.create_dynamic(connection);
  }
}

/** It is a digest, since a container id may be long and every link of its connection would copy it. */
function identity_of(link: Link<any>): string {
  const { user = null, container_id } = link.connection;
  const parts = JSON.stringify([user, container_id, link.name, link.is_sender()]);
  return createHash('sha256').update(parts).digest('base64');
}
