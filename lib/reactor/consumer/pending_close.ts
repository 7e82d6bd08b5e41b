import { patience } from '../../network/linger_timer';
import { Consumer } from './consumer';

/**
 * @internal The close of a session or a connection, while it waits for the `for await` bodies that are in
 * progress. They may still need to send or to commit, so only the loops' own links close at once.
 */
export class PendingClose {
  private close: (() => void) | undefined = undefined;

  get is_waiting(): boolean {
    return this.close !== undefined;
  }

  /** Calls `close` at once, unless a body is in progress on one of `links`. */
  begin(links: object[], close: () => void): void {
    if (this.close) return;
    const looping = links.filter((link) => link instanceof Consumer).filter((link) => link.has_loops);
    if (!looping.some((link) => link.has_body_in_progress)) return close();
    this.close = close;
    const finished = looping.map((link) => {
      link.engine.detach_for_parent();
      link.notify();
      const timeout = patience(link.close_timeout);
      return link.watch<void>('a loop', { timeout }, (wait) => link.has_loops || wait.resolve());
    });
    void Promise.allSettled(finished).then(() => this.close === close && this.finish());
  }

  /** Runs the pending close now, if there is one. */
  finish(): void {
    const { close } = this;
    this.close = undefined;
    close?.();
  }
}
