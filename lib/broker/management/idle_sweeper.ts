// Carries out the policy `max_idle`, with one timer for the whole broker.

import { Address, type Subscription } from '../address';
import type { Directory } from '../directory';

/** The longest time between two sweeps, in milliseconds. */
const MAX_INTERVAL = 60_000;

/** Deletes the addresses and subscriptions that have gone unused for their `max_idle`. */
export class IdleSweeper {
  /** The `max_idle` of each address and subscription that it applies to. */
  private readonly limits = new Map<Address | Subscription, number>();
  private next: { interval: number; timer: NodeJS.Timeout } | undefined = undefined;

  constructor(private readonly directory: Directory) {}

  /** Sets the limit of an address or a subscription, or with undefined takes it away. */
  watch(node: Address | Subscription, max_idle: number | undefined): void {
    if (max_idle === undefined) return void this.limits.delete(node);
    this.limits.set(node, max_idle);
    this.sweep_for(max_idle);
  }

  stop(): void {
    clearTimeout(this.next?.timer);
    this.limits.clear();
  }

  /** A sweep visits all that is watched, so the more there is, the longer it waits. */
  private sweep_for(max_idle: number): void {
    const interval = Math.min(Math.max(max_idle / 8, 10 + this.limits.size / 50), MAX_INTERVAL);
    // A timer is replaced only by a much shorter one, so that new addresses cannot put a sweep off for ever.
    if (this.next && this.next.interval <= 2 * interval) return;
    clearTimeout(this.next?.timer);
    this.next = { interval, timer: setTimeout(() => this.sweep(), interval).unref() };
  }

  private sweep(): void {
    this.next = undefined;
    const now = performance.now();
    let shortest = Infinity;
    for (const [node, max_idle] of this.limits) {
      shortest = Math.min(shortest, max_idle);
      if (this.is_in_use(node)) node.idle_since = undefined;
      else if (now - (node.idle_since ??= now) < max_idle) continue;
      else if (node instanceof Address) this.directory.delete(node);
      else this.end_subscription(node, now - node.idle_since);
    }
    if (this.limits.size > 0) this.sweep_for(shortest);
  }

  private is_in_use(node: Address | Subscription): boolean {
    const { directory } = this;
    if (!(node instanceof Address)) return node.links.size > 0 || directory.forwarded.has(node.queue.name);
    const { name } = node;
    const is_needed = directory.forwarded.has(name) || directory.is_named_by_policy(name);
    return is_needed || node.is_in_use || Boolean(directory.find_queue(name)?.depth);
  }

  /**
   * Only an empty subscription is deleted, but that of a busy topic is never empty. Once its subscriber has been
   * away for `max_ttl`, it has no claim to an unbroken series of messages, so the rest expire early.
   */
  private end_subscription(subscription: Subscription, idle_time: number): void {
    const { queue } = subscription;
    if (idle_time >= (queue.policy.max_ttl ?? Infinity))
      for (const message of queue.ready_messages()) queue.expire(message);
    if (queue.depth === 0) this.directory.unsubscribe(subscription);
  }
}
