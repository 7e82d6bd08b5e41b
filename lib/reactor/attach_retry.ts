import type { EngineLink } from '../engine/link';

/** With delays that double from 100 ms to 5 s, these take about two minutes, which outlasts brokers' idle timeouts. */
const MAX_RETRIES = 30;

/**
 * @internal After a reconnect, a broker may refuse a link because it still holds the same link of the dead
 * connection. Such a link attaches again with back-off, and its application hears only of the last refusal.
 */
export class AttachRetry {
  /** The peer's open on the transport on which the link was last accepted. */
  private accepted_on: object | undefined = undefined;
  private retries = 0;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;

  on_attach(link: EngineLink): void {
    if (link.remote_terminus == null) return;
    this.accepted_on = link.parent.parent.remote.open;
    this.retries = 0;
  }

  /** Called when the peer has detached. Returns whether that was such a refusal. */
  tries_again(link: EngineLink): boolean {
    const { condition, description } = link.remote.detach?.error ?? {};
    const is_held = /resource-locked|Consumer Limit|in use/.test(`${condition} ${description}`);
    const has_reconnected =
      this.accepted_on !== undefined && this.accepted_on !== link.parent.parent.remote.open;
    if (!is_held || !has_reconnected || link.state !== 'answering' || this.retries === MAX_RETRIES)
      return false;
    link.defer_attach(true);
    link.open();
    this.timer = setTimeout(() => link.defer_attach(false), Math.min(100 * 2 ** this.retries++, 5000));
    return true;
  }

  stop(link: EngineLink): void {
    if (this.timer === undefined) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    link.defer_attach(false);
  }
}
