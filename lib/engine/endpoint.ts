export const NEW = 0;
export const OPEN = 1;
export const CLOSED = 2;
export type Phase = typeof NEW | typeof OPEN | typeof CLOSED;

/**
 * The life that connections, sessions and links share. Each of three views goes from new to open
 * to closed. `sent` catches up with the other two when the connection writes; losing the transport
 * makes `sent` and `received` new again, and leaves `wanted` as it was.
 */
export abstract class EngineEndpoint {
  /** What the application has asked for. */
  wanted: Phase = NEW;
  /** What the peer has been told. */
  sent: Phase = NEW;
  /** What the peer has told us. */
  received: Phase = NEW;

  protected abstract readonly parent: EngineEndpoint | undefined;

  /** Whether either side has closed this endpoint, or one that holds it. Each subclass spells it out, so that it is inlined. */
  abstract get closing(): boolean;

  /** Whether the peer has closed this endpoint, or one that holds it. */
  get closed_by_peer(): boolean {
    return this.received === CLOSED || (this.parent?.closed_by_peer ?? false);
  }

  get is_open(): boolean {
    return this.wanted === OPEN && this.received === OPEN && (this.parent?.is_open ?? true);
  }

  get is_remote_open(): boolean {
    return this.received === OPEN && (this.parent?.is_remote_open ?? true);
  }

  get is_itself_closed(): boolean {
    return this.wanted === CLOSED && this.received !== OPEN;
  }

  get is_closed(): boolean {
    return this.is_itself_closed || (this.parent?.is_closed ?? false);
  }

  open(): void {
    if (this.wanted !== NEW) return;
    this.wanted = OPEN;
    this.schedule();
  }

  /** Asks the connection to write whatever frames this endpoint owes. */
  abstract schedule(): void;
}
