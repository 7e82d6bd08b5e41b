import { ProtocolError } from '../codec/errors';
import type { Reader } from '../codec/reader';
import type { Endpoint } from './endpoint';
import type { Limits } from './limits';

/** Roughly what a decoded element takes in memory, however few bytes it came in. */
const ELEMENT_SIZE = 128;
/** A session's frames are small beside the session itself. With this, sessions leave less room for links. */
export const SESSION_SIZE = 768;

/** Counts the peer's frames that the endpoints of one connection keep. */
export class KeptFrames {
  private readonly sizes = new Map<Endpoint, number>();
  private total = 0;

  constructor(
    private readonly reader: Reader,
    private readonly limits: Limits,
  ) {}

  /** Counts the frame that has just been read. */
  add(endpoint: Endpoint, extra = 0): void {
    const { max_endpoint_size } = this.limits;
    const size = this.reader.end + ELEMENT_SIZE * this.reader.tally + extra;
    this.sizes.set(endpoint, size + (this.sizes.get(endpoint) ?? 0));
    if ((this.total += size) <= max_endpoint_size) return;
    const description = `sessions and links are past max_endpoint_size (${max_endpoint_size})`;
    throw new ProtocolError(description, 'amqp:resource-limit-exceeded');
  }

  delete(endpoint: Endpoint): void {
    this.total -= this.sizes.get(endpoint) ?? 0;
    this.sizes.delete(endpoint);
  }

  clear(): void {
    this.sizes.clear();
    this.total = 0;
  }
}
