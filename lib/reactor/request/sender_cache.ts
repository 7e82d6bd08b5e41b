import type { Connection } from '../connection';
import { inner_session, open_inner_sender } from '../inner_links';
import type { SenderOptions } from '../options';
import type { Sender } from '../sender';

/** Each sender has a session, and RabbitMQ 4 allows a connection 64. */
const MAX_IDLE_SENDERS = 32;

const caches = new WeakMap<Connection, SenderCache>();

/** @internal */
export function senders_of(connection: Connection): SenderCache {
  if (!caches.has(connection)) caches.set(connection, new SenderCache(connection));
  return caches.get(connection)!;
}

/** @internal The senders that a connection's requests and replies go on, in the order of their last use. */
export class SenderCache {
  private readonly senders = new Map<string, Sender>();

  constructor(private readonly connection: Connection) {}

  /** A sender for messages whose `to` is this address: the anonymous relay, if the peer offers one. */
  for_address(address: string): Sender {
    const has_relay = [this.connection.offered_capabilities].flat().includes('ANONYMOUS-RELAY');
    return this.get({ target: has_relay ? {} : address });
  }

  get(options: SenderOptions | string): Sender {
    const { senders } = this;
    const key = JSON.stringify(options, (_, value: unknown) =>
      typeof value === 'bigint' ? `${value}` : value,
    );
    let sender = senders.get(key);
    senders.delete(key);
    if (!sender?.engine.is_wanted) {
      this.close_idle();
      sender = open_inner_sender(inner_session(this.connection), options);
      // A sender that came back after a reconnect might be for an address that has gone since.
      sender.engine.end_with_transport();
    }
    senders.set(key, sender);
    return sender;
  }

  private close_idle(): void {
    for (const [key, sender] of this.senders) {
      if (this.senders.size < MAX_IDLE_SENDERS) return;
      if (sender.engine.has_backlog || sender.engine.unsettled.length > 0) continue;
      this.senders.delete(key);
      sender.close();
    }
  }
}
