// The `before_links` option: links are held back on each transport until the application's function has finished.

import { error_text, ReactorError } from '../codec/errors';
import { NEW } from '../engine/endpoint';
import type { EngineLink } from '../engine/link';
import { DEFAULT_TIMEOUTS } from '../network/options';
import { async_scope, type AsyncScope } from '../platform';
import { MAX_TIMER_DELAY } from '../quantities';
import type { Connection } from './connection';

type AnyLink = { engine: EngineLink };

const gates = new WeakMap<Connection, LinkGate>();

/** @internal */
export class LinkGate {
  /** The peer's open on the transport for which the function has finished. */
  private cleared_for: object | undefined = undefined;
  /** The links that the function has opened or used, which it would otherwise wait for in vain. */
  private readonly admitted = new WeakSet<EngineLink>();
  /** Covers the calls that the function makes, while it is running. */
  scope: AsyncScope | undefined = undefined;

  constructor(
    private readonly connection: Connection,
    private readonly before_links: (connection: Connection) => unknown,
  ) {
    if (typeof before_links !== 'function') throw new TypeError('before_links must be a function');
    gates.set(connection, this);
    connection.engine.holds_back = (link) => !this.is_clear && !this.admitted.has(link);
  }

  admit({ engine }: AnyLink): void {
    this.admitted.add(engine);
    engine.schedule();
  }

  /** To be called at the peer's open. If the transport is still there when the function ends, so is `on_end`. */
  async run(on_end: (error: Error | undefined) => void): Promise<void> {
    const { connection } = this;
    const { engine } = connection;
    const { open } = engine.remote;
    const end = (error: Error | undefined): void => {
      if (engine.remote.open !== open || engine.received === NEW) return;
      if (!error) this.cleared_for = open;
      on_end(error);
      for (const session of engine.sessions) for (const link of session.links) link.schedule();
    };
    const limit =
      connection.get_option('connect_timeout', DEFAULT_TIMEOUTS.connect_timeout) || MAX_TIMER_DELAY;
    const description = `before_links did not finish within connect_timeout (${limit} ms)`;
    const timer = setTimeout(() => end(new ReactorError(description, 'amqp:resource-limit-exceeded')), limit);
    // The socket keeps the process alive for as long as the timer matters. Browsers have no `unref`.
    (timer as { unref?(): void }).unref?.();
    const scope = (this.scope = async_scope());
    try {
      await scope.run(() => this.before_links(connection));
      end(undefined);
    } catch (cause) {
      const { condition } = cause instanceof ReactorError ? cause : {};
      end(new ReactorError(`before_links failed: ${error_text(cause)}`, condition, { cause }));
    } finally {
      clearTimeout(timer);
      scope.end();
      if (this.scope === scope) this.scope = undefined;
    }
  }

  private get is_clear(): boolean {
    const { engine } = this.connection;
    return engine.received !== NEW && engine.remote.open === this.cleared_for;
  }
}

/** @internal */
export function gate_of(connection: Connection): LinkGate | undefined {
  return gates.get(connection);
}

/** @internal Lets a new link attach at once if `before_links` is what has opened it. */
export function admit_if_inside(connection: Connection, link: AnyLink): void {
  const gate = gates.get(connection);
  if (gate?.scope?.is_inside()) gate.admit(link);
}

/**
 * @internal Gives a function that lets the links of a request attach at once, if `before_links` may be what
 * is making it. A browser cannot tell that after an `await`.
 */
export function admit_for_request(connection: Connection): <L extends AnyLink>(link: L) => L {
  const gate = gates.get(connection);
  const is_admitted = gate?.scope !== undefined && gate.scope.is_inside() !== false;
  return (link) => {
    if (is_admitted) gate.admit(link);
    return link;
  };
}
