import type { Connection, Delivery, MessageContext, Receiver } from '../index';
import type { Access } from './access';
import type { Address, Attached } from './address';
import type { Directory } from './directory';
import { arrival_of, cost_of, type Arrival } from './entry';
import type { Blocked, Waiters } from './memory';
import { not_found, Refusal } from './refusal';
import { wanted_type } from './terminus';

const MAX_CREDIT = 1000;
/** Until a producer has sent something, its messages are taken to be this large. */
const FIRST_GUESS = 64 * 1024;

/** Finds the address that a connection may send to. */
export class Router {
  constructor(
    readonly directory: Directory,
    private readonly access: Access,
    /** The broker's own addresses, which answer for their own rights. */
    private readonly services: Map<string, Address>,
  ) {}

  find(connection: Connection, name: string, wanted: 'queue' | 'topic' | undefined): Address {
    const service = this.services.get(name);
    if (service) return service;
    // Rights come first, so that a stranger can neither make an address nor learn that there is one.
    const is_own = this.directory.addresses.get(name)?.owner === connection;
    if (!is_own || !this.access.has_any(connection, 'send')) this.access.require(connection, 'send', name);
    return this.directory.resolve(name, wanted);
  }
}

/** A link on which a client sends. It has credit only for what there is room for. */
export class Producer implements Attached, Blocked {
  /** Undefined for the anonymous relay. */
  private readonly address: Address | undefined;
  /** Where the last message went, which is whose room counts. */
  private last: Address | undefined;
  private size = FIRST_GUESS;
  private window = 0;
  /** Where it waits, while it has no room. */
  private waiters: Waiters | undefined;
  private attached = true;

  constructor(
    private readonly receiver: Receiver,
    private readonly router: Router,
    dynamic: Address | undefined,
    private readonly on_leave: () => void,
  ) {
    const { target, connection } = receiver;
    const name = target.address;
    this.last = this.address =
      dynamic ?? (name ? router.find(connection, name, wanted_type(target)) : undefined);
    if (this.address) {
      this.address.links.add(this);
      this.address.producers++;
    }
    receiver.set_target({ ...target, address: this.address?.name });
    receiver.on('message', (context) => this.on_message(context));
    this.grant_credit();
  }

  /** Finds where a message goes, or throws a refusal. */
  route({ message, delivery }: MessageContext): [Address, Arrival] {
    const arrival = arrival_of(message as unknown as Buffer, delivery.format);
    this.size = Math.max(cost_of(arrival.payload), this.size / 2);
    const address = (this.last = this.address ?? this.relay(arrival));
    if (address.deleted) throw not_found(address.name);
    return [address, arrival];
  }

  grant_credit(): void {
    if (!this.attached) return;
    const { receiver, size } = this;
    const { memory } = this.router.directory;
    // A service stores nothing, and must be in reach when the broker is full.
    const memory_room = this.address?.stores === false ? Infinity : Math.ceil(memory.room / size);
    const address_room = this.last && !this.last.deleted ? this.last.room(size) : MAX_CREDIT;
    // The relay keeps a little credit past a direct address, whose consumers may never come.
    const least = !this.address && this.last?.is_direct ? 1 : 0;
    // A producer is quicker to serve than a consumer, and would otherwise take most of the broker's time.
    const most = this.last && this.last.lag > MAX_CREDIT ? MAX_CREDIT / 2 : MAX_CREDIT;
    const wanted = Math.min(most, memory_room, Math.max(address_room, least));

    const was_waiting = this.waiters?.delete(this);
    this.waiters = undefined;
    if (wanted <= 0) {
      this.waiters = (memory_room <= 0 ? memory.waiters : this.last!.waiters(size))!.add(this);
      return receiver.pause();
    }
    // A window also makes good the credit of deliveries that never get here, such as aborted ones.
    if (wanted !== this.window) receiver.set_credit_window((this.window = wanted));
    if (was_waiting) receiver.resume();
  }

  end(condition: string, description: string): void {
    this.receiver.close({ condition, description });
    this.leave();
  }

  leave(): void {
    if (!this.attached) return;
    this.attached = false;
    this.waiters?.delete(this);
    if (this.address?.links.delete(this)) this.address.producers--;
    this.on_leave();
  }

  private on_message(context: MessageContext): void {
    try {
      const [address, arrival] = this.route(context);
      address.received++;
      address.put(arrival, context.delivery);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.refuse(context.delivery, error);
    }
    this.grant_credit();
  }

  /** A message that came settled can be refused only by closing its link. */
  private refuse(delivery: Delivery, refusal: Refusal): void {
    if (delivery.remote_settled && this.address) this.end(refusal.condition!, refusal.description);
    else delivery.reject(refusal);
  }

  private relay({ head }: Arrival): Address {
    if (typeof head.to !== 'string')
      throw new Refusal('precondition-failed', 'a message for the relay needs a to');
    // Qpid JMS says in an annotation that the destination is a topic.
    const wanted = head.message_annotations?.['x-opt-jms-dest'] === 1 ? 'topic' : undefined;
    return this.router.find(this.receiver.connection, head.to, wanted);
  }
}
