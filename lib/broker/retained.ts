// A topic's last message, which each new subscription gets first.

import { message, type Bytes } from '../index';
import { MAX_TIMER_DELAY } from '../quantities';
import type { Subscription, Topic } from './address';
import { expiry_of } from './queue/expiry';
import { head_of, type Arrival } from './incoming_message';
import type { QueueHost } from './queue/queue';
import type { Entry } from './store/entry';
import type { Messages } from './store/messages';
import { QueueStore, type StoredQueue } from './store/queue_store';
import { StoredMessage } from './queue/stored_message';

/** What a message does to its topic's retained message. It goes to the present subscriptions in any case. */
export type Retention = 'replace' | 'clear' | 'leave';

/** For a producer that does not say, the topic's policy decides, and a message with no body clears. */
export function retention_of({ retention, payload, format }: Arrival, topic: Topic): Retention {
  if (retention) return retention;
  const { retain } = topic.policy;
  if (!retain && !topic.retained?.message) return 'leave';
  if (format === 0 && has_no_body(payload)) return 'clear';
  return retain ? 'replace' : 'leave';
}

function has_no_body(payload: Bytes): boolean {
  try {
    return message.decode(payload).body == null;
  } catch {
    return false;
  }
}

/** Holds at most one message for a topic. The store has it as an entry whose queue is the topic itself. */
export class Retained implements StoredQueue {
  message: StoredMessage | undefined = undefined;
  private readonly store: QueueStore | undefined;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly topic: Topic,
    private readonly host: QueueHost,
    messages: Messages | undefined,
  ) {
    this.store = messages && topic.id ? new QueueStore(topic.id, messages, this) : undefined;
  }

  /** The arrival notes its body, so that the subscriptions share it. */
  replace(arrival: Arrival): void {
    const journal = this.store?.messages.journal;
    journal?.begin_group();
    this.clear();
    journal?.end_group();
    const expires = expiry_of(arrival, this.topic.policy);
    const message = StoredMessage.of(arrival, ++this.host.last_sequence, expires);
    this.hold(message);
    if (arrival.head.durable) this.store?.add(message, arrival);
  }

  restore(id: number, entry: Entry): void {
    this.hold(StoredMessage.from_entry(id, entry, this.store!.messages));
  }

  clear(): void {
    const { message } = this;
    if (!message) return;
    this.message = undefined;
    clearTimeout(this.timer);
    this.host.memory.charge(-message.memory_cost);
    if (message.body) this.store!.remove(message);
    message.discard();
  }

  /** Gives a subscription's queue a copy, if the selector takes it. The copy expires no later than the original. */
  copy_to({ queue, selector }: Subscription): void {
    const { message } = this;
    if (!message || message.has_expired) return;
    const { payload, body, details } = message;
    const head = head_of(payload, details.format);
    if (selector && !selector(head)) return;
    const not_before = details.not_before > Date.now() ? details.not_before : 0;
    const copy = {
      payload,
      format: details.format,
      head,
      body: body || undefined,
      not_before,
      is_retained: true,
    };
    const times = [details.expires, expiry_of(copy, queue.policy)].filter(Boolean);
    queue.enqueue(copy, undefined, times.length > 0 ? Math.min(...times) : 0);
  }

  /** It has no consumers of its own. */
  dispatch(): void {}

  page_out(message: StoredMessage): void {
    const before = message.memory_cost;
    message.page_out(this.store!.messages);
    this.host.memory.charge(message.memory_cost - before);
  }

  private hold(message: StoredMessage): void {
    this.message = message;
    this.host.memory.charge(message.memory_cost);
    if (message.details.expires > 0) this.expire_later();
  }

  /** The timer keeps neither the process alive, nor a closed broker in memory. */
  private expire_later(): void {
    const wait = Math.min(Math.max(this.message!.details.expires - Date.now(), 1), MAX_TIMER_DELAY);
    this.timer = setTimeout(Retained.on_timer, wait, new WeakRef(this)).unref();
  }

  private static on_timer(reference: WeakRef<Retained>): void {
    const retained = reference.deref();
    if (retained?.message!.has_expired) retained.clear();
    else retained?.expire_later();
  }
}
