import {
  message,
  type AmqpError,
  type Bytes,
  type Delivery,
  type DeliveryOutcome,
  type Sender,
} from '../../index';
import { soon } from '../../platform';
import type { AttachedLink } from '../address';
import type { StoredMessage } from '../queue/stored_message';
import type { SearchPosition } from '../queue/priority_list';
import { BAD_PRIORITY, priority_of } from './consumer_priority';
import { HeldMessages } from './held_messages';
import { ACCEPTED, decline, FAILED, kind_of, RELEASED } from './outcomes';
import type { Queue } from '../queue/queue';
import type { QueueConsumer } from '../queue/queue_consumers';
import type { Selector } from '../selector';

/** Where a consumer's messages come from. */
export interface ConsumerSource {
  queue: Queue;
  selector: Selector | undefined;
  browses: boolean;
  /** Whether no other link can ever read the queue. */
  is_private?: boolean;
  /** Called once the consumer has gone. `closed` is whether it closed its link, not just detached. */
  on_leave?(closed: boolean): void;
}

const UNDELIVERABLE = message.modified({ undeliverable_here: true });

/** How many of the latest deliveries a browser that asks for unsettled messages may leave unsettled. */
const MAX_BROWSED = 1000;

/** A link on which a client receives. */
export class ConsumerLink implements QueueConsumer, AttachedLink {
  readonly browses: boolean;
  readonly selector: Selector | undefined;
  readonly priority: number;
  readonly positions: SearchPosition[] = [];
  private readonly queue: Queue;
  private readonly unsettled = new HeldMessages();
  /** Deliveries that the client still held when their transaction rolled back. */
  private readonly rolled_back = new WeakSet<Delivery>();
  /** The latest deliveries that had to go to a browser unsettled, oldest first. */
  private readonly browsed: Delivery[] = [];
  /** The largest message that the client takes. */
  private readonly max_size: number;
  private attached = true;
  private draining = false;
  private dispatch_due = false;
  private accept_due = false;

  constructor(
    private readonly sender: Sender,
    private readonly source: ConsumerSource,
  ) {
    ({ queue: this.queue, browses: this.browses, selector: this.selector } = source);
    // The broker's own limit is for what comes in. A message that it took may since have gained a header.
    sender.local.attach.max_message_size = undefined;
    this.max_size = Number(sender.max_message_size) || Infinity;
    const priority = priority_of(sender.properties);
    this.priority = priority ?? 0;
    this.queue.add(this);
    if (priority === undefined) {
      sender.close(BAD_PRIORITY);
      soon(() => this.leave());
    }
    sender.on('sender_flow', () => {
      this.draining = false;
      // Consumers of a lower priority may have been waiting on credit that has now been taken back.
      if (sender.credit === 0 && this.queue.has_ranks) this.dispatch_soon();
    });
    sender.on('sender_draining', () => {
      this.draining = true;
      this.on_sendable();
    });
    sender.on('sendable', () => this.on_sendable());
    for (const event of ['accepted', 'released', 'rejected', 'modified', 'settled'] as const) {
      sender.on(event, ({ delivery }) => this.on_outcome(delivery));
    }
  }

  get credit(): number {
    return this.sender.credit;
  }

  is_ready(): boolean {
    return this.sender.sendable();
  }

  deliver(stored: StoredMessage): void {
    let payload = stored.outgoing();
    // A header that is out of date is better than a message that its consumer can never take again.
    if (payload.length > this.max_size) payload = stored.payload;
    if (payload.length > this.max_size) {
      if (!this.browses) this.conclude(stored, UNDELIVERABLE);
      return;
    }
    const delivery = this.sender.send(payload, undefined, stored.details.format);
    if (this.browses) return this.settle_browsed(delivery);
    stored.acquire(delivery);
    this.unsettled.add(delivery.id, stored);
    if (delivery.settled && !this.accept_due) this.accept_once_sent(delivery);
  }

  /**
   * Notes that a delivery's transaction rolled back, which counts as a failure however the message comes
   * back.
   */
  on_rollback(delivery: Delivery, txn_id: Bytes): void {
    // A settled delivery gets the default outcome instead, and one in a later transaction waits for that one.
    if (delivery.in_transaction && (delivery.remote_settled || !txn_id.equals(delivery.remote_state!.txn_id)))
      return;
    this.rolled_back.add(delivery);
    // The client may never answer the broker's detach, and then gives no other outcome.
    if (!this.attached) this.take_outcome(delivery, FAILED);
  }

  end(error: AmqpError): void {
    if (!this.attached) return;
    this.sender.close(error);
    this.leave();
  }

  leave(): void {
    if (!this.attached) return;
    this.attached = false;
    this.queue.delete(this);
    const is_clean = has_left_cleanly(this.sender);
    for (const stored of this.unsettled.to_array()) {
      const delivery = stored.delivery!;
      // The delivery's transaction may yet commit, and gives it an outcome either way.
      if (delivery.in_transaction) continue;
      if (!delivery.sent) this.take_outcome(delivery, RELEASED);
      else this.take_outcome(delivery, delivery.settled ? ACCEPTED : is_clean ? RELEASED : FAILED);
    }
    const { detach } = this.sender.remote;
    this.source.on_leave?.(detach?.closed === true && !detach.error);
    // Other consumers can now take the messages of this consumer's groups.
    this.dispatch_soon();
  }

  /** A browser's outcomes change nothing, and the link would keep a record of each delivery that got none. */
  private settle_browsed(delivery: Delivery): void {
    delivery.settled = true;
    if (delivery.settled) return;
    // The link's settle mode forbids settling a delivery before it is sent.
    const { browsed } = this;
    browsed.push(delivery);
    while (browsed.length > MAX_BROWSED && browsed[0].sent) browsed.shift()!.settled = true;
  }

  /** A message that goes settled stays the broker's until it is written. One wait serves a whole batch. */
  private accept_once_sent(last: Delivery): void {
    this.accept_due = true;
    const accept = (): void => {
      this.accept_due = false;
      for (const stored of this.unsettled.to_array()) {
        const delivery = stored.delivery!;
        if (!delivery.sent) return this.accept_once_sent(delivery);
        this.take_outcome(delivery, ACCEPTED);
      }
    };
    // If the link ends first, `leave` gives the messages back.
    last.outcome().then(accept, () => {});
  }

  private on_sendable(): void {
    const { sender } = this;
    this.queue.dispatch();
    // A direct address has room when its consumers have credit.
    this.queue.waiters.wake();
    // With credit left but no room to send, the queue may not be empty yet.
    if (this.draining && (sender.credit === 0 || sender.sendable())) sender.set_drained(true);
  }

  private on_outcome(delivery: Delivery): void {
    const state = delivery.remote_state;
    this.take_outcome(delivery, kind_of(state) ? state! : this.sender.local.attach.source!.default_outcome);
  }

  /** Only the first outcome of a delivery counts. */
  private take_outcome(delivery: Delivery, outcome: DeliveryOutcome): void {
    const stored = this.unsettled.take(delivery.id);
    if (stored !== undefined) this.conclude(stored, outcome);
  }

  private conclude(stored: StoredMessage, outcome: DeliveryOutcome): void {
    const { queue } = this;
    const { delivery } = stored;
    const { producer_delivery } = stored.details;
    const kind = kind_of(outcome);
    stored.delivery = undefined;
    if (kind === 'accepted') {
      producer_delivery?.accept();
      return queue.accept(stored);
    }
    if (producer_delivery) {
      decline(producer_delivery, outcome);
      return queue.remove(stored, kind === 'rejected' ? 'dead' : 'discarded');
    }
    // This is how a JMS client gives back a message that expired while it was prefetched.
    if (outcome.undeliverable_here && stored.has_expired) return queue.expire(stored);
    // In a private queue, a message that this link will not take would wait for ever, and fill its topic.
    if (kind === 'rejected' || (outcome.undeliverable_here && this.source.is_private))
      return queue.reject(stored);

    if (outcome.undeliverable_here) (stored.own_details.refused_by ??= new WeakSet()).add(this);
    if (outcome.message_annotations) queue.annotate(stored, outcome.message_annotations, this.max_size);
    queue.give_back(stored, Boolean(outcome.delivery_failed) || this.rolled_back.has(delivery!));
    this.dispatch_soon();
  }

  /**
   * Dispatches once the frames already read are handled, so that messages given back together go out
   * again in order.
   */
  private dispatch_soon(): void {
    if (this.dispatch_due) return;
    this.dispatch_due = true;
    soon(() => {
      this.dispatch_due = false;
      this.queue.dispatch();
    });
  }
}

/**
 * Whether the client itself ended the link, its session or its connection, with no error. The messages
 * that it held are then not to blame, and some clients never release those that they had prefetched.
 */
function has_left_cleanly({ remote, session, connection, error }: Sender): boolean {
  const last_frame = remote.detach ?? session.remote.end ?? connection.remote.close;
  return last_frame !== undefined && !last_frame.error && !error;
}
