import {
  message,
  type AmqpError,
  type Connection,
  type Delivery,
  type MessageContext,
  type Receiver,
  type Target,
} from '../../index';
import type { Access } from '../access';
import type { Address, Attached } from '../address';
import type { Directory } from '../directory';
import { arrival_of, cost_of, type Arrival } from '../stored_message';
import type { Blocked, Memory, Waiters } from '../memory_limit';
import { allows, close_over, decline } from './outcomes';
import { not_found, Refusal } from '../refusal';
import {
  capabilities_of,
  node_type_of,
  require_type,
  terminus_for,
  wanted_type,
  type NodeType,
} from './terminus';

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

  /** `wanted` is what to make if there is no such address. A link's `target` must agree with what there is. */
  find(connection: Connection, name: string, wanted: NodeType | undefined, target?: Target): Address {
    const service = this.services.get(name);
    if (service) return service;
    // Rights come first, so that a stranger can neither make an address nor learn that there is one.
    const is_own = this.directory.addresses.get(name)?.owner === connection;
    if (!is_own || !this.access.has_any(connection, 'send')) this.access.require(connection, 'send', name);
    const address = this.directory.resolve(name, wanted);
    if (target) require_type(target, name, node_type_of(address));
    address.provisional = false;
    return address;
  }
}

/** A link on which a client sends. It has credit only for what there is room for. */
export class ProducerLink implements Attached, Blocked {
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
    const name: unknown = dynamic?.name ?? target.address ?? '';
    if (typeof name !== 'string') throw new Refusal('invalid-field', 'the address of a target is a string');
    if (receiver.snd_settle_mode !== 1 && !allows(receiver, 'accepted'))
      throw new Refusal('invalid-field', "the outcomes of a sender's source must include accepted");
    this.last = this.address = name ? router.find(connection, name, wanted_type(target), target) : undefined;
    if (this.address) {
      this.address.links.add(this);
      this.address.producers++;
    }
    receiver.set_target(
      terminus_for(target, this.address?.name, this.address ? capabilities_of(this.address) : []),
    );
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
    const bytes = memory.readers_bytes > 0 ? this.room_beside_readers(memory) : memory.room;
    // A service stores nothing, and must be in reach when the broker is full.
    const memory_room = this.address?.stores === false ? Infinity : Math.ceil(bytes / size);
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

  end(error: AmqpError): void {
    if (!this.attached) return;
    this.receiver.close(error);
    this.leave();
  }

  leave(): void {
    if (!this.attached) return;
    this.attached = false;
    this.waiters?.delete(this);
    if (this.address?.links.delete(this)) this.address.producers--;
    this.on_leave();
  }

  /** What readers hold beyond their share stops only the producers that would add to it. */
  private room_beside_readers({ room, readers_excess, max_bytes }: Memory): number {
    if (readers_excess === 0 || this.last?.has_readers_backlog) return room;
    // The relay's next message may be for a reader after all, so the relay must stop somewhere.
    return room + (this.address ? readers_excess : Math.min(readers_excess, max_bytes));
  }

  private on_message(context: MessageContext): void {
    try {
      const [address, arrival] = this.route(context);
      address.received++;
      address.put(arrival, context.delivery);
    } catch (error) {
      const is_refusal = error instanceof Refusal;
      // A fault of the broker's own is reported, but the producer is not left waiting.
      this.refuse(context.delivery, is_refusal ? error : { condition: 'amqp:internal-error' });
      if (!is_refusal) throw error;
    } finally {
      this.grant_credit();
    }
  }

  /** A message that came settled can be refused only by closing its link. */
  private refuse(delivery: Delivery, { condition, description }: AmqpError): void {
    const error = { condition, description };
    if (delivery.remote_settled) close_over(delivery, error);
    else decline(delivery, message.rejected({ error }));
  }

  private relay({ head }: Arrival): Address {
    if (typeof head.to !== 'string')
      throw new Refusal('precondition-failed', 'a message for the relay needs a to');
    // Qpid JMS says in an annotation that the destination is a topic.
    const wanted = head.message_annotations?.['x-opt-jms-dest'] === 1 ? 'topic' : undefined;
    return this.router.find(this.receiver.connection, head.to, wanted);
  }
}
