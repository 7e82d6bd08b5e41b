// Returns dead and expired messages to the queues that they came from.

import { amend, encode } from '../../codec';
import { MESSAGE_ANNOTATIONS } from '../../codec/descriptors';
import { types, type Bytes } from '../../index';
import { MiB } from '../../quantities';
import type { Directory } from '../directory';
import { head_of } from '../incoming_message';
import type { Queue } from '../queue/queue';
import type { StoredMessage } from '../queue/stored_message';

/** A batch ends once it has read this many bytes or messages. */
const BATCH_BYTES = 4 * MiB;
const BATCH_MESSAGES = 1000;

const ORIGINAL_ADDRESS = 'x-opt-original-address';
const DEAD_LETTER_ANNOTATIONS: unknown[] = [ORIGINAL_ADDRESS, 'x-opt-reason', 'x-opt-original-expiry-time'];
const ANNOTATIONS_DESCRIPTORS: unknown[] = [MESSAGE_ANNOTATIONS, 'amqp:message-annotations:map'];

/** One pass over the messages that are ready in a queue. Those that arrive meanwhile are left, so that it ends. */
export class MoveBack {
  moved = 0;
  private readonly messages: Iterator<StoredMessage>;
  /** The queues that had no room for a message. Their later messages stay too, to keep the order. */
  private readonly full = new Set<Queue>();

  constructor(
    private readonly directory: Directory,
    private readonly queue: Queue,
    private readonly limit: number,
    /** Any producer can write the annotation that names the origin, so it grants no right. */
    private readonly may_manage: (name: string) => boolean,
  ) {
    this.messages = queue.ready_messages();
  }

  /** Moves some messages, and returns whether there may be more. */
  run_batch(): boolean {
    for (let count = 0, bytes = 0; count < BATCH_MESSAGES && bytes < BATCH_BYTES; count++) {
      const { done, value: message } = this.messages.next();
      if (done || this.moved >= this.limit) return false;
      bytes += message.size;
      this.move(message);
    }
    return true;
  }

  private move(message: StoredMessage): void {
    const { format, growth } = message.details;
    const dead = message.payload;
    const origin = this.origin_named(head_of(dead, format).message_annotations?.[ORIGINAL_ADDRESS]);
    if (!origin || message.has_expired || !this.has_room(origin, message)) return;
    const payload = revived(dead);
    if (!payload) return;
    const journal = this.directory.storage?.journal;
    journal?.begin_group();
    this.queue.remove(message, 'discarded');
    journal?.end_group();
    // A provisional queue would go with its last reader, and take the message along.
    const address = this.directory.addresses.get(origin.name);
    if (address) this.directory.set_provisional(address, false);
    origin.enqueue({ payload, format, growth, head: head_of(payload, format) });
    this.moved++;
  }

  private origin_named(name: unknown): Queue | undefined {
    if (typeof name !== 'string' || name === this.queue.name || !this.may_manage(name)) return undefined;
    const { addresses, subscriptions } = this.directory;
    const address = addresses.get(subscriptions.get(name)?.topic ?? name);
    return address?.is_direct ? undefined : this.directory.find_queue(name);
  }

  private has_room(origin: Queue, message: StoredMessage): boolean {
    const leaves_disk = message.body !== 0 && !origin.store;
    if (origin.room(message.cost) <= 0 || (leaves_disk && this.directory.memory.room <= 0))
      this.full.add(origin);
    return !this.full.has(origin);
  }
}

/** The payload with no failed deliveries and no dead-letter annotations, or undefined if it cannot be rewritten. */
function revived(dead: Bytes): Bytes | undefined {
  try {
    const payload = amend(dead, { delivery_count: undefined });
    const reader = new types.Reader(payload);
    for (;;) {
      const before = payload.subarray(0, reader.position);
      const section = reader.read();
      if (!ANNOTATIONS_DESCRIPTORS.includes(section.descriptor.value)) continue;
      // A map's keys and values alternate.
      const elements: { value: unknown }[] = section.value;
      section.value = elements.filter(
        (_, i) => !DEAD_LETTER_ANNOTATIONS.includes(elements[i - (i % 2)].value),
      );
      const annotations = section.value.length > 0 ? [encode(section)] : [];
      return Buffer.concat([before, ...annotations, payload.subarray(reader.position)]);
    }
  } catch {
    return undefined;
  }
}
