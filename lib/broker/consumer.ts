import { message, type Delivery, type DeliveryOutcome, type Sender } from '../index';
import type { Attached } from './address';
import type { Entry } from './entry';
import type { Cursor } from './lane';
import type { Queue, Taker } from './queue';
import type { Selector } from './selector';

/** Where a consumer's messages come from. */
export interface Feed {
  queue: Queue;
  selector: Selector | undefined;
  browses: boolean;
  /** Called once the consumer has gone. `closed` is whether it closed its link, not just detached. */
  on_leave?(closed: boolean): void;
}

/** What a message comes to when its consumer goes, or settles it without saying how. */
const FAILED = message.modified({ delivery_failed: true });

/** A link on which a client receives. */
export class Consumer implements Taker, Attached {
  readonly browses: boolean;
  readonly selector: Selector | undefined;
  readonly cursors: Cursor[] = [];
  private readonly queue: Queue;
  /** By delivery id: a number is a much cheaper key than a new object. */
  private readonly unsettled = new Map<number, Entry>();
  private attached = true;
  private draining = false;
  private dispatch_due = false;

  constructor(
    private readonly sender: Sender,
    private readonly feed: Feed,
  ) {
    ({ queue: this.queue, browses: this.browses, selector: this.selector } = feed);
    this.queue.add(this);
    sender.on('sender_flow', () => (this.draining = false));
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

  deliver(entry: Entry): void {
    const { sender } = this;
    const payload = entry.outgoing();
    if (payload.length > (Number(sender.max_message_size) || Infinity)) {
      // It stays for a consumer that can take it.
      if (!this.browses) this.conclude(entry, message.modified({ undeliverable_here: true }));
      return;
    }
    const delivery = sender.send(payload, undefined, entry.format);
    if (this.browses) return;
    entry.acquired = true;
    if (delivery.settled) return this.conclude(entry, message.accepted());
    entry.delivery = delivery;
    this.unsettled.set(delivery.id, entry);
  }

  end(condition: string, description: string): void {
    this.sender.close({ condition, description });
    this.leave();
  }

  leave(): void {
    if (!this.attached) return;
    this.attached = false;
    this.queue.delete(this);
    for (const entry of this.unsettled.values()) {
      const delivery = entry.delivery!;
      // Its transaction may yet commit, and gives it an outcome either way.
      if (delivery.in_transaction) continue;
      this.unsettled.delete(delivery.id);
      this.conclude(entry, delivery.sent ? FAILED : message.released());
    }
    const { detach } = this.sender.remote;
    this.feed.on_leave?.(detach?.closed === true && !detach.error);
    // Its groups are free for others.
    this.dispatch_soon();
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
    const entry = this.unsettled.get(delivery.id);
    if (entry === undefined) return;
    this.unsettled.delete(delivery.id);
    const state = delivery.remote_state;
    if (message.is_accepted(state)) return this.conclude(entry, state!);
    // Once the link has gone, only a transaction's rollback releases: the client had it, and failed.
    if (message.is_released(state) && !this.sender.is_remote_open()) return this.conclude(entry, FAILED);
    const given = state !== undefined && !message.is_received(state);
    this.conclude(entry, given ? state : (this.sender.source.default_outcome ?? FAILED));
  }

  private conclude(entry: Entry, outcome: DeliveryOutcome): void {
    const { queue } = this;
    const kind = kind_of(outcome);
    entry.delivery = undefined;
    if (entry.origin) {
      entry.origin.update(true, KINDS.includes(kind) ? outcome : FAILED);
      return queue.remove(entry, kind === 'accepted' ? kind : kind === 'rejected' ? 'dead' : 'discarded');
    }
    if (kind === 'accepted') return queue.accept(entry);
    if (kind === 'rejected') return queue.reject(entry);

    if (outcome.undeliverable_here) (entry.refused_by ??= new WeakSet()).add(this);
    try {
      if (outcome.message_annotations) queue.annotate(entry, outcome.message_annotations);
    } finally {
      // Annotations that cannot be written must not cost the message.
      queue.give_back(
        entry,
        kind !== 'released' && (kind !== 'modified' || Boolean(outcome.delivery_failed)),
      );
      this.dispatch_soon();
    }
  }

  /** After the rest of this read, so that messages given back together go out again in order. */
  private dispatch_soon(): void {
    if (this.dispatch_due) return;
    this.dispatch_due = true;
    queueMicrotask(() => {
      this.dispatch_due = false;
      this.queue.dispatch();
    });
  }
}

const KINDS: unknown[] = ['accepted', 'rejected', 'released', 'modified'];

function kind_of(outcome: DeliveryOutcome): unknown {
  return (outcome.constructor as { composite_type?: string }).composite_type;
}
