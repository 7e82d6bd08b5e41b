import type {
  CoordinatorHooks,
  Delivery,
  Link,
  MessageContext,
  Receiver,
  Sender,
  ServerTransaction,
} from '../../index';
import { unauthorized, type Access, type Right } from '../access';
import type { Attached, QueueAddress } from '../address';
import { ConsumerLink } from './consumer_link';
import type { Directory } from '../directory';
import { cost_of } from '../stored_message';
import { SourceResolver } from './source_resolver';
import { LinkNames } from './link_names';
import { ProducerLink, type Router } from './producer_link';
import { Refusal, refusing } from '../refusal';

/** Turns the links that clients attach into producers and consumers. */
export class Links {
  private readonly feeds: SourceResolver;
  private readonly producers = new WeakMap<Receiver, ProducerLink>();
  private readonly consumers = new WeakMap<Delivery['link'], ConsumerLink>();
  private readonly names = new LinkNames();

  constructor(
    private readonly directory: Directory,
    private readonly access: Access,
    private readonly router: Router,
  ) {
    this.feeds = new SourceResolver(directory, access);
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
      const consumer: ConsumerLink = new ConsumerLink(sender, { ...feed, on_leave });
      feed.address?.links.add(consumer);
      this.consumers.set(sender, consumer);
      // At once, in case the client attaches to the same subscription again in the same read.
      sender.on('sender_close', () => consumer.leave());
      return consumer;
    });
  }

  on_receiver_open(receiver: Receiver): void {
    this.attach(receiver, receiver.target.dynamic, (dynamic) => {
      const producer = new ProducerLink(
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
      const producer = this.producers.get(context.receiver);
      if (!producer) throw new Refusal('not-allowed', 'this link takes no messages in a transaction');
      const [address] = producer.route(context);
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
          this.producers.get(context.receiver)?.grant_credit();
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
        this.names.steal(link);
        if (is_dynamic) dynamic = this.create_dynamic(link);
        const attached = create(dynamic);
        // The broker's forwarders share its container id, and two of them may read the same queue.
        if (!this.access.trusted.has(link.connection)) this.names.add(link, attached);
        const leave = (): void => {
          this.names.delete(link);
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

  private create_dynamic(link: Link<any>): QueueAddress {
    const { connection } = link;
    const has = (right: Right): boolean => this.access.has_any(connection, right);
    if (!(has('receive') || has('manage')) || (link.is_receiver() && !has('send'))) {
      throw unauthorized(connection, 'make a dynamic address');
    }
    if (!has('send')) this.directory.check_readers_share();
    const address = this.directory.create_dynamic(connection);
    if (!has('send')) address.queue.charge_to_readers();
    return address;
  }
}
