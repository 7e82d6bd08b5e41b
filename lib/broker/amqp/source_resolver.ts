// Decides what a consumer's source stands for: a queue, or one of the kinds of subscription.

import { decode, encode } from '../../codec';
import { generate_uuid, type Connection, type Sender, type Source } from '../../index';
import { unauthorized, type Access } from '../access/access';
import {
  QueueAddress,
  Topic,
  type Address,
  type NodeType,
  type Subscription,
  type SubscriptionFilter,
} from '../address';
import type { ConsumerSource } from './consumer_link';
import type { Directory } from '../directory';
import { is_pattern } from '../address_pattern';
import { give_retained } from '../intake';
import { not_found, Refusal } from '../refusal';
import type { SubscriptionDefinition } from '../store/definitions';
import { selection_of, with_no_local, type Selection } from './filters';
import {
  capabilities_of,
  has_capability,
  LASTING,
  node_type_of,
  outcomes_for,
  require_type,
  terminus_for,
  wanted_type,
} from './terminus';

/** A subscription that clients name through their link's name. */
interface LinkSubscription {
  subscription: Subscription;
  source: Source;
  selection: Selection;
}

export interface ResolvedSource extends ConsumerSource {
  /** The source that the broker states in its attach. */
  source: Source;
  /** What the link reads, whose deletion closes it. */
  node: Address | Subscription;
}

const MAX_NAME = 1024;

/** The copies in a guest's subscription must not outlast it as dead or expired messages. */
const LEAVES_NOTHING = { max_attempts: undefined, dead_letter_address: undefined, expiry_address: undefined };

export class SourceResolver {
  private readonly by_link = new Map<string, LinkSubscription>();

  constructor(
    private readonly directory: Directory,
    private readonly access: Access,
  ) {}

  /**
   * Finds or makes the queue that a link reads. A client without the right is refused before anything is
   * made.
   */
  open(sender: Sender, dynamic: Address | undefined): ResolvedSource {
    const { connection } = sender;
    const asked = sender.remote.attach!.source ?? this.look_up(sender);
    const name = dynamic?.name ?? asked.address;
    if (typeof name !== 'string' || !name || name.length > 2 * MAX_NAME)
      throw new Refusal('invalid-field', 'a source needs an address');

    if (!this.may_receive(connection, name)) throw unauthorized(connection, `receive ${name}`);

    try {
      const resolved = this.resolve_source(sender, asked, name);
      return { ...resolved, source: { ...resolved.source, ...outcomes_for(asked) } };
    } catch (error) {
      this.directory.delete_if_unused(this.directory.addresses.get(name.split('::')[0]));
      throw error;
    }
  }

  /** Makes again a durable subscription that the store had. */
  restore(definition: SubscriptionDefinition): Subscription {
    const { key, container_id, source: encoded } = definition.link!;
    const source: Source = decode(Buffer.from(encoded, 'base64'));
    const selection = with_no_local(selection_of(source), source);
    const is_local = selection.no_local ? in_container(container_id) : undefined;
    const subscription = this.directory.subscribe(definition, { selector: selection.selector, is_local });
    this.remember(key, { subscription, source, selection });
    return subscription;
  }

  /** A dynamic address is for its owner alone, whatever the rights of others. */
  private may_receive(connection: Connection, name: string): boolean {
    const owner = this.directory.addresses.get(name)?.owner;
    return owner ? owner === connection : this.access.allows(connection, 'receive', name);
  }

  private resolve_source(sender: Sender, asked: Source, name: string): ResolvedSource {
    const { connection } = sender;
    const selection = selection_of(asked);
    const { selector, filter } = selection;
    const browses = asked.distribution_mode === 'copy';
    const source_with = (capabilities: string[]): Source => ({
      ...terminus_for(asked, name, capabilities),
      distribution_mode: browses ? 'copy' : 'move',
      filter,
    });
    if (name.includes('::')) {
      // A named subscription is read like a queue but holds a topic's messages, so it has both capabilities.
      const node = this.named(connection, name, browses);
      return {
        source: source_with(['queue', 'topic', 'shared']),
        browses,
        selector,
        queue: node.queue,
        node,
      };
    }

    const address = is_pattern(name) ? undefined : this.resolve(connection, name, wanted_type(asked));
    require_type(asked, name, address ? node_type_of(address) : 'topic');
    if (!(address instanceof QueueAddress)) {
      const capabilities = address ? capabilities_of(address) : ['topic'];
      if (has_capability(asked, 'shared')) capabilities.push('shared', 'global');
      // A global subscription belongs to no client, so nothing is local to it.
      const own = is_global(asked) ? selection : with_no_local(selection, asked);
      const source = {
        ...source_with(capabilities),
        filter: own.filter,
        distribution_mode: 'copy',
        ...(asked.durable && LASTING),
      };
      return this.subscribe(sender, source as Source, own, address);
    }
    const { queue } = address;
    const source = source_with(capabilities_of(address));
    if (!address.is_direct)
      return {
        source,
        browses,
        selector,
        queue,
        node: address,
        on_leave: () => this.directory.delete_if_unused(address),
      };

    if (browses || selector)
      throw new Refusal('not-allowed', 'an anycast address has nothing to browse or select from');
    if (!this.access.allows(connection, 'send', name)) queue.charge_to_readers();
    const on_leave = (): void => void (queue.consumers.length === 0 && queue.purge());
    return { source, browses, selector, queue, node: address, on_leave };
  }

  private resolve(connection: Connection, name: string, wanted: NodeType | undefined): Address {
    const { directory } = this;
    if (directory.addresses.has(name) || this.access.allows(connection, 'send', name))
      return directory.resolve(name, wanted);
    directory.check_readers_share();
    const address = directory.resolve(name, wanted);
    directory.set_provisional(address, true);
    return address;
  }

  private create(
    connection: Connection,
    topic: string,
    key: string,
    filter?: SubscriptionFilter,
    link?: SubscriptionDefinition['link'],
  ): Subscription {
    const only_reads = this.directory.addresses.get(topic)?.owner
      ? !this.access.has_any(connection, 'send')
      : !this.access.allows(connection, 'send', topic);
    if (only_reads) this.directory.check_readers_share();
    const options = this.access.is_guest(connection) ? LEAVES_NOTHING : undefined;
    const name = `${topic}::${key}`;
    // A named subscription has no filter of a link's, and lasts.
    const is_lasting = !filter || link !== undefined;
    const subscription = this.directory.subscribe(
      { kind: 'subscription', name, origin: 'demand', topic, options, only_reads, link },
      filter,
      is_lasting,
    );
    return give_retained(this.directory, subscription);
  }

  /** A subscription that nobody reads fills up, and then stops its topic. */
  private require_login(connection: Connection): void {
    if (this.access.is_guest(connection)) throw unauthorized(connection, 'have a lasting subscription');
  }

  /**
   * A null source asks for a durable subscription as it is, which is how JMS unsubscribes: it then closes the
   * link. Its clients hear only of a refused attach, so that is where a subscription in use is refused.
   */
  private look_up(sender: Sender): Source {
    const global = [sender.desired_capabilities].flat().includes('global');
    const known =
      this.by_link.get(key_of(sender, true, global)) ?? this.by_link.get(key_of(sender, false, false));
    if (!known) throw new Refusal('not-found', `there is no subscription ${sender.name}`);
    this.require_right(sender, known.subscription);
    if (known.subscription.queue.consumers.length > 0) throw in_use(sender.name);
    return known.source;
  }

  private named(connection: Connection, name: string, browses: boolean): Subscription {
    const { directory } = this;
    let subscription = directory.subscriptions.get(name);
    if (!subscription) {
      const [topic, ...rest] = name.split('::');
      if (
        !directory.auto_creates ||
        rest.length > 1 ||
        !rest[0] ||
        [topic, rest[0]].some((part) => part.startsWith('$'))
      )
        throw not_found(name);
      this.require_login(connection);
      if (this.resolve(connection, topic, 'topic').type !== 'topic')
        throw new Refusal('not-allowed', `${topic} is not a topic`);
      subscription = this.create(connection, topic, rest[0]);
    }
    // The subscriptions of links are listed under such names too, but only their links may read them.
    if (name.includes('::$')) throw not_found(name);
    const { consumers, policy } = subscription.queue;
    if (!browses && consumers.length >= (policy.max_consumers ?? Infinity)) {
      throw new Refusal(
        'resource-limit-exceeded',
        `${name} has as many consumers as max_consumers (${policy.max_consumers})`,
      );
    }
    return subscription;
  }

  private subscribe(
    sender: Sender,
    source: Source,
    selection: Selection,
    address: Address | undefined,
  ): ResolvedSource {
    const { directory } = this;
    const { connection } = sender;
    const topic = source.address!;
    const durable = Boolean(source.durable);
    const shared = has_capability(source, 'shared');
    const resolved = { source, browses: false, selector: undefined };
    const filter = filter_for(selection, connection, durable || shared);
    if (!durable && !shared) {
      const subscription = this.create(connection, topic, `$${generate_uuid()}`, filter);
      const on_leave = (): void => directory.unsubscribe(subscription);
      return { ...resolved, queue: subscription.queue, node: subscription, is_private: true, on_leave };
    }
    if (durable) this.require_login(connection);
    if (address instanceof Topic && address.is_direct)
      throw new Refusal('not-allowed', `${topic} stores nothing`);
    if (sender.name.length + connection.container_id.length > MAX_NAME) {
      throw new Refusal('invalid-field', 'the name of the subscription is too long');
    }

    const key = key_of(sender, shared, is_global(source), durable);
    let known = this.by_link.get(key);
    if (known && (known.subscription.topic !== topic || !is_same(known.selection, selection))) {
      this.replace(known, sender);
      known = undefined;
      // A provisional topic goes with its last subscription.
      if (address?.deleted) this.resolve(connection, topic, 'topic');
    }
    if (known?.subscription.queue.consumers.length && !(shared && has_capability(known.source, 'shared')))
      throw in_use(sender.name);
    const link = durable
      ? { key, container_id: connection.container_id, source: encode(source).toString('base64') }
      : undefined;
    const subscription = known?.subscription ?? this.create(connection, topic, `$${key}`, filter, link);
    this.remember(key, { subscription, source, selection });

    const on_leave = (closed: boolean): void => {
      if (subscription.queue.consumers.length === 0 && (closed || !durable))
        directory.unsubscribe(subscription);
    };
    return { ...resolved, queue: subscription.queue, node: subscription, on_leave };
  }

  /** As in JMS, asking for another topic or other filters under the same name starts afresh. */
  private replace({ subscription }: LinkSubscription, sender: Sender): void {
    this.require_right(sender, subscription);
    if (subscription.queue.consumers.length > 0) throw in_use(sender.name);
    this.directory.unsubscribe(subscription);
  }

  /** The refusal leaves out the topic, which the client did not name and may not learn. */
  private require_right({ connection, name }: Sender, { topic }: Subscription): void {
    if (!this.may_receive(connection, topic)) throw unauthorized(connection, `use the subscription ${name}`);
  }

  private remember(key: string, known: LinkSubscription): void {
    this.by_link.set(key, known);
    known.subscription.on_deleted = () => this.by_link.delete(key);
  }
}

function is_global(source: Source): boolean {
  return has_capability(source, 'shared') && has_capability(source, 'global');
}

function is_same(a: Selection, b: Selection): boolean {
  return a.text === b.text && a.no_local === b.no_local;
}

/** A subscription that can outlast its connection takes every connection of that container to be local. */
function filter_for(
  { selector, no_local }: Selection,
  own: Connection,
  by_container: boolean,
): SubscriptionFilter {
  if (!no_local) return { selector };
  return {
    selector,
    is_local: by_container ? in_container(own.container_id) : (producer) => producer === own,
  };
}

/** This is a function of its own so that the test does not keep a closed connection in memory. */
function in_container(id: string): (producer: Connection) => boolean {
  return ({ container_id }) => container_id === id;
}

/**
 * The links of a shared subscription need names of their own, so what follows a `|` is left out. As in JMS,
 * a name stands for one durable subscription, shared or not.
 */
function key_of({ name, connection }: Sender, shared: boolean, global: boolean, durable = true): string {
  const kind = durable ? 'durable' : 'volatile';
  return JSON.stringify([kind, global ? null : connection.container_id, shared ? name.split('|')[0] : name]);
}

function in_use(name: string): Refusal {
  return new Refusal('resource-locked', `the subscription ${name} is in use`);
}
