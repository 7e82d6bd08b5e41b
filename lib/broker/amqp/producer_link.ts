import { SND_SETTLE_SETTLED } from '../../codec/link_modes';
import { message, type AmqpError, type Delivery, type MessageContext, type Receiver } from '../../index';
import type { Address, AttachedLink, NodeType } from '../address';
import { arrival_of, type Arrival } from '../incoming_message';
import { schedule, take_in } from '../intake';
import { cost_of } from '../queue/stored_message';
import type { MemoryLimit } from '../memory_limit';
import type { Journal } from '../store/journal';
import type { WaitingProducer, WaitingProducers } from '../waiting_producers';
import { DELAYED_DELIVERY } from './connection_options';
import { allows, close_link_for, decline } from './outcomes';
import { not_found, Refusal } from '../refusal';
import type { TargetResolver } from './target_resolver';
import { capabilities_of, terminus_for, wanted_type } from './terminus';

const MAX_CREDIT = 1000;
/**
 * A producer's window while it outruns its consumers. It is quicker to serve than they are, and would otherwise
 * take most of the broker's time, to build a backlog that keeps the garbage collector busy.
 */
const YIELDING_CREDIT = 125;
/** Until a producer has sent something, its messages are taken to be this large. */
const ASSUMED_SIZE = 64 * 1024;
/** The values of the annotation `x-opt-jms-dest`, with which Qpid JMS gives the type of a message's `to`. */
const JMS_DESTINATIONS = new Map<unknown, NodeType>([
  [0, 'queue'],
  [1, 'topic'],
]);

/** A link on which a client sends. It has credit only for what there is room for. */
export class ProducerLink implements AttachedLink, WaitingProducer {
  /** The link's target, or undefined for the anonymous relay. */
  private readonly address: Address | undefined;
  /** The address of the last message. Its room decides the link's credit. */
  private last_address: Address | undefined;
  /** An estimate of the next message's cost, which turns bytes of room into credit. */
  private size = ASSUMED_SIZE;
  /** Whether the last message was durable. It is undefined until there has been one. */
  private sends_durable: boolean | undefined = undefined;
  private window = 0;
  /** The set that this producer waits in while it has no room. */
  private waiters: WaitingProducers | undefined;
  private attached = true;

  constructor(
    private readonly receiver: Receiver,
    private readonly targets: TargetResolver,
    dynamic: Address | undefined,
    private readonly on_leave: () => void,
  ) {
    const { target, connection } = receiver;
    const name: unknown = dynamic?.name ?? target.address ?? '';
    if (typeof name !== 'string') throw new Refusal('invalid-field', 'the address of a target is a string');
    if (receiver.snd_settle_mode !== SND_SETTLE_SETTLED && !allows(receiver, 'accepted'))
      throw new Refusal('invalid-field', "the outcomes of a sender's source must include accepted");
    this.last_address = this.address = name
      ? targets.find(connection, name, wanted_type(target), target)
      : undefined;
    if (this.address) {
      this.address.links.add(this);
      this.address.producers++;
    }
    receiver.set_target(
      terminus_for(target, this.address?.name, this.address ? capabilities_of(this.address) : []),
    );
    if ([receiver.desired_capabilities].flat().includes(DELAYED_DELIVERY) && !this.address?.is_direct)
      receiver.local.attach.offered_capabilities = [DELAYED_DELIVERY];
    if (targets.directory.storage) targets.directory.storage.journal.producers++;
    receiver.on('message', (context) => this.on_message(context));
    this.grant_credit();
  }

  /** Finds where a message goes, or throws a refusal. */
  route({ message, delivery }: MessageContext): [Address, Arrival] {
    const arrival = arrival_of(message as unknown as Buffer, delivery.format);
    this.size = Math.max(cost_of(arrival.payload), this.size / 2);
    const address = (this.last_address = this.address ?? this.relay(arrival));
    if (address.deleted) throw not_found(address.name);
    schedule(address, arrival);
    this.sends_durable = Boolean(arrival.head.durable);
    // A commit has been checked as a whole, and must not fail part way.
    if (this.journal?.is_in_group === false) this.journal.check_room(arrival.payload.length);
    return [address, arrival];
  }

  grant_credit(): void {
    if (!this.attached) return;
    const { receiver, size } = this;
    const { memory } = this.targets.directory;
    const bytes = memory.readers_bytes > 0 ? this.room_beside_readers(memory) : memory.room;
    // A service stores nothing, and must be in reach when the broker is full.
    const memory_room = this.address?.stores === false ? Infinity : Math.ceil(bytes / size);
    const address_room =
      this.last_address && !this.last_address.deleted ? this.last_address.room(size) : MAX_CREDIT;
    // After sending to a direct address, whose consumers may never come, the relay keeps credit for other
    // addresses.
    const least = !this.address && this.last_address?.is_direct ? 1 : 0;
    const most = this.last_address?.is_outrun ? YIELDING_CREDIT : MAX_CREDIT;
    const { journal } = this;
    const disk_room = journal ? this.room_in(journal) : Infinity;
    const wanted = Math.min(most, memory_room, disk_room, Math.max(address_room, least));

    const was_waiting = this.waiters?.delete(this);
    this.waiters = undefined;
    if (wanted <= 0) {
      const full = memory_room <= 0 ? memory : disk_room <= 0 ? journal : undefined;
      this.waiters = (full?.waiters ?? this.last_address!.waiters(size))!.add(this);
      return receiver.pause();
    }
    // Unlike credit given by hand, a window replaces the credit of deliveries that never get here, such
    // as aborted ones.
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
    const { storage } = this.targets.directory;
    if (storage) storage.journal.producers--;
    if (this.address?.links.delete(this)) this.address.producers--;
    this.on_leave();
  }

  /** The broker's journal, if this link's next message is likely to be stored. */
  private get journal(): Journal | undefined {
    const { last_address } = this;
    const may_store = !last_address || (last_address.id > 0 && !last_address.is_direct);
    return may_store && this.sends_durable !== false ? this.targets.directory.storage?.journal : undefined;
  }

  /**
   * A link that has yet to send may turn out to need no disk, so it gets credit even when that is full. Under
   * `max_disk` it gets one, since credit that is given before other producers attach cannot be taken back.
   */
  private room_in({ room, max_disk }: Journal): number {
    if (this.sends_durable) return Math.ceil(room / this.size);
    return max_disk < Infinity ? 1 : Math.max(Math.ceil(room / this.size), 1);
  }

  /** What readers hold beyond their share stops only the producers that would add to it. */
  private room_beside_readers({ room, readers_excess, max_bytes }: MemoryLimit): number {
    if (readers_excess === 0 || this.last_address?.has_readers_backlog) return room;
    // The relay's next message may be for a reader after all, so the relay must stop somewhere.
    return room + (this.address ? readers_excess : Math.min(readers_excess, max_bytes));
  }

  private on_message(context: MessageContext): void {
    try {
      const [address, arrival] = this.route(context);
      take_in(this.targets.directory, address, arrival, context.delivery);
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
    if (delivery.remote_settled) close_link_for(delivery, error);
    else decline(delivery, message.rejected({ error }));
  }

  private relay({ head }: Arrival): Address {
    if (typeof head.to !== 'string')
      throw new Refusal('precondition-failed', 'a message for the relay needs a to');
    const wanted = JMS_DESTINATIONS.get(head.message_annotations?.['x-opt-jms-dest']);
    return this.targets.find(this.receiver.connection, head.to, wanted);
  }
}
