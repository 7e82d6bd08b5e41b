// A peer's opens, begins, attaches and delivery states stay in memory with what they concern. This bounds their
// total by `max_endpoint_size`.

import { ROLE_RECEIVER } from '../codec/link_modes';
import type { DeliveryOutcome } from '../codec/outcomes';
import type { Reader } from '../codec/reader';
import type { EngineConnection } from './connection';
import type { EngineEndpoint } from './endpoint';
import { size_in_memory, state_sizes } from './framing/delivery_state';
import { limit_error } from './limits';
import type { EngineReceiver } from './receiver';

/** What a session takes in memory besides its frames, which are small. */
export const SESSION_SIZE = 768;

export class PeerMemoryLimit {
  private readonly sizes = new Map<EngineEndpoint, number>();
  private total = 0;
  /** The size of the states that have come since they were last counted. */
  private new_states = 0;

  constructor(
    private readonly connection: EngineConnection,
    private readonly reader: Reader,
  ) {}

  /** Charges `endpoint` for the frame that has just been read, and throws if the total is past the limit. */
  add(endpoint: EngineEndpoint, extra = 0): void {
    const size = size_in_memory(this.reader) + extra;
    this.sizes.set(endpoint, size + (this.sizes.get(endpoint) ?? 0));
    this.check((this.total += size), 'sessions and links');
  }

  /**
   * Notes a state that has just been handled. Most go with their deliveries at once, so those that
   * stay are counted only now and then, and settling need not keep count.
   */
  add_state(state: DeliveryOutcome): void {
    this.new_states += state_sizes.get(state) ?? 0;
    if (this.new_states <= this.connection.limits.max_endpoint_size / 4) return;
    this.new_states = 0;

    const states = new Set<DeliveryOutcome | undefined>();
    for (const { links } of this.connection.sessions) {
      for (const link of links) {
        for (const delivery of link.unsettled.to_array()) states.add(delivery.remote_state);
        // A delivery that came settled is in no list, but its state is held until its last frame.
        if (link.role === ROLE_RECEIVER) states.add((link as EngineReceiver).current?.remote_state);
      }
    }
    let size = this.total;
    for (const kept of states) size += state_sizes.get(kept!) ?? 0;
    this.check(size, 'the states of unsettled deliveries');
  }

  delete(endpoint: EngineEndpoint): void {
    this.total -= this.sizes.get(endpoint) ?? 0;
    this.sizes.delete(endpoint);
  }

  clear(): void {
    this.sizes.clear();
    this.total = 0;
  }

  private check(size: number, what: string): void {
    const { max_endpoint_size } = this.connection.limits;
    if (size > max_endpoint_size)
      throw limit_error(`${what} are past max_endpoint_size (${max_endpoint_size})`);
  }
}
