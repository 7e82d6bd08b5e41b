// What the peer has said stays with the endpoint or the delivery that it concerns. This bounds the total.

import { read_any } from '../codec/composite';
import type { DeliveryOutcome } from '../codec/outcomes';
import type { Reader } from '../codec/reader';
import type { EngineConnection } from './connection';
import type { EngineEndpoint } from './endpoint';
import { limit_error } from './limits';
import type { EngineReceiver } from './receiver';

/** Roughly what a decoded element takes in memory, however few bytes it came in. */
const ELEMENT_SIZE = 128;
/** A session's frames are small beside the session itself. With this, sessions leave less room for links. */
export const SESSION_SIZE = 768;
/** A state up to this size costs about as much as its delivery, and is not counted. */
const SMALL_STATE = 1024;

const state_sizes = new WeakMap<DeliveryOutcome, number>();

function size_in_memory(reader: Reader): number {
  return reader.end + ELEMENT_SIZE * reader.tally;
}

export function read_state(frame: Reader): DeliveryOutcome {
  const reader = frame.split_off();
  const state = read_any(reader) as DeliveryOutcome;
  if (size_in_memory(reader) > SMALL_STATE) state_sizes.set(state, size_in_memory(reader));
  return state;
}

/** Counts the peer's frames that one connection keeps. */
export class PeerMemoryLimit {
  private readonly sizes = new Map<EngineEndpoint, number>();
  private total = 0;
  /** The size of the states that have come since they were last counted. */
  private new_states = 0;

  constructor(
    private readonly connection: EngineConnection,
    private readonly reader: Reader,
  ) {}

  /** Counts the frame that has just been read. */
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
        // One that came settled is held until its last frame.
        if (link.role) states.add((link as EngineReceiver).current?.remote_state);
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
