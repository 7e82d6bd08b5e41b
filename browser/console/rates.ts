import type { AddressStatistics } from './client';

export interface Address extends AddressStatistics {
  /** Messages a second. */
  rate_in: number;
  rate_out: number;
}

/** Turns the totals of one reading after another into rates. */
export class Rates {
  private last = new Map<string, AddressStatistics>();
  private last_time = -Infinity;

  of(addresses: AddressStatistics[]): Address[] {
    const { last } = this;
    const now = performance.now();
    const seconds = (now - this.last_time) / 1000;
    this.last = new Map(addresses.map((address) => [address.name, address]));
    this.last_time = now;
    // A topic's totals fall when a subscription goes.
    const rate = (address: AddressStatistics, total: 'enqueued' | 'delivered'): number =>
      Math.max(0, address[total] - (last.get(address.name)?.[total] ?? 0)) / seconds;
    return addresses.map((address) => ({
      ...address,
      rate_in: rate(address, 'enqueued'),
      rate_out: rate(address, 'delivered'),
    }));
  }
}
