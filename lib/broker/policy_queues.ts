// The queues that policies name for dead or expired messages.

import type { Policy } from './address_options';
import { dead_letter_address_of } from './queue/queue';

export function policy_queues_of(policy: Policy): string[] {
  return [dead_letter_address_of(policy), policy.expiry_address].filter((name) => name !== undefined);
}

/** Counts the policies in force that name each queue. Such a queue must exist for as long as any does. */
export class PolicyQueues {
  private readonly counts = new Map<string, number>();

  names(): string[] {
    return [...this.counts.keys()];
  }

  has(name: string): boolean {
    return this.counts.has(name);
  }

  /** Notes that the policy of `holder` has changed. A queue that names itself is not held by that. */
  replace(holder: string, before: Policy, after: Policy): void {
    for (const name of policy_queues_of(before)) if (name !== holder) this.count(name, -1);
    for (const name of policy_queues_of(after)) if (name !== holder) this.count(name, 1);
  }

  private count(name: string, change: number): void {
    const count = (this.counts.get(name) ?? 0) + change;
    if (count > 0) this.counts.set(name, count);
    else this.counts.delete(name);
  }
}
