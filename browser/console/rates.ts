import type { ListedAddress } from '../../lib/cli/management_api';

export interface Address extends ListedAddress {
  /** Messages a second. */
  rate_in: number;
  rate_out: number;
}

type Reading = Map<string, { enqueued: number; delivered: number; time: number }>;

/** Turns the totals of one reading after another into rates. A reading may come in several pages. */
export class Rates {
  private last: Reading = new Map();
  private current: Reading = new Map();

  start_reading(): void {
    this.last = this.current;
    this.current = new Map();
  }

  of(addresses: ListedAddress[]): Address[] {
    const time = performance.now();
    return addresses.map((address) => {
      const { name, enqueued, delivered } = address;
      const last = this.last.get(name);
      this.current.set(name, { enqueued, delivered, time });
      // A topic's totals fall when a subscription goes.
      const rate = (total: 'enqueued' | 'delivered'): number =>
        last ? (1000 * Math.max(0, address[total] - last[total])) / (time - last.time) : 0;
      return { ...address, rate_in: rate('enqueued'), rate_out: rate('delivered') };
    });
  }
}
