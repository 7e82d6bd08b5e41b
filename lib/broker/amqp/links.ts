import type { CoordinatorHooks, Delivery, Link, MessageContext, Receiver, Sender, Target } from '../../index';
import { unauthorized, type Access, type Right } from '../access/access';
import { QueueAddress, type Address, type AttachedLink, type NodeType } from '../address';
import { ConsumerLink } from './consumer_link';
import type { Directory } from '../directory';
import { SourceResolver } from './source_resolver';
import { LinkNames } from './link_names';
import { ProducerLink } from './producer_link';
import { refusing } from '../refusal';
import type { TargetResolver } from './target_resolver';
import { dynamic_type } from './terminus';
import { coordinator_hooks } from './transactions';

/** Turns the links that clients attach into producers and consumers. */
export class Links {
  readonly sources: SourceResolver;
  private readonly producers = new WeakMap<Receiver, ProducerLink>();
  private readonly consumers = new WeakMap<Delivery['link'], ConsumerLink>();
  private readonly names = new LinkNames();

  constructor(
    private readonly directory: Directory,
    private readonly access: Access,
    private readonly targets: TargetResolver,
  ) {
    this.sources = new SourceResolver(directory, access);
  }

  on_sender_open(sender: Sender): void {
    this.attach(sender, sender.source, (dynamic) => {
      const journal = this.directory.storage?.journal;
      const changes_before = journal?.changes;
      const resolved = this.sources.open(sender, dynamic);
      // A client must not be told that it has a lasting subscription while a crash could still forget it.
      if (journal && journal.changes !== changes_before && 'topic' in resolved.node && resolved.node.id) {
        sender.engine.defer_attach(true);
        journal.after_sync(() => sender.engine.defer_attach(false));
      }
      sender.set_source(resolved.source);
      const on_leave = (closed: boolean): void => {
        resolved.node.links.delete(consumer);
        resolved.on_leave?.(closed);
        if (dynamic) this.directory.delete(dynamic);
      };
      const consumer: ConsumerLink = new ConsumerLink(sender, { ...resolved, on_leave });
      resolved.node.links.add(consumer);
      resolved.node.idle_since = undefined;
      this.consumers.set(sender, consumer);
      // `closed()` resolves too late for a client whose next frame attaches to the same subscription again.
      sender.on('sender_close', () => consumer.leave());
      return consumer;
    });
  }

  on_receiver_open(receiver: Receiver): void {
    this.attach(receiver, receiver.target, (dynamic) => {
      const producer = new ProducerLink(
        receiver,
        this.targets,
        dynamic,
        () => dynamic && this.directory.delete(dynamic),
      );
      this.producers.set(receiver, producer);
      return producer;
    });
  }

  coordinator(timeout: number | undefined): CoordinatorHooks<MessageContext> {
    return { ...coordinator_hooks(this.directory, this.producers, this.consumers), timeout };
  }

  private attach(
    link: Link<any>,
    terminus: Target,
    create: (dynamic?: Address) => AttachedLink & { leave(): void },
  ): void {
    let dynamic: Address | undefined;
    refusing(
      () => {
        this.names.steal(link);
        if (terminus.dynamic) dynamic = this.create_dynamic(link, dynamic_type(terminus));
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

  private create_dynamic(link: Link<any>, type: NodeType): Address {
    const { connection } = link;
    const has = (right: Right): boolean => this.access.has_any(connection, right);
    if (!(has('receive') || has('manage')) || (link.is_receiver() && !has('send'))) {
      throw unauthorized(connection, 'make a dynamic address');
    }
    if (!has('send')) this.directory.check_readers_share();
    const address = this.directory.create_dynamic(connection, type);
    if (!has('send') && address instanceof QueueAddress) address.queue.charge_to_readers();
    return address;
  }
}
