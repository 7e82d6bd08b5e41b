// What the page asks of the broker, over a WebSocket to the port that served it.

import type { Ask, Rights } from '../../lib/cli/management_api';
import type { Connection, Consumer, Container, Message, Sender } from '../index';

declare const amqp_reactor: Container;

export interface Credentials {
  username: string;
  password: string;
}

/** The reply to `overview`. */
export interface Overview {
  bytes: number;
  max_bytes: number;
  rights: Rights;
  connections: ConnectionStatistics[];
}

export interface ConnectionStatistics {
  id: string;
  container_id: string;
  user?: string;
  peer?: string;
  links: number;
}

const WAIT = { timeout: 15_000 };
/** How long a message waits for room. */
const SEND_TIMEOUT = 3000;

export const CONTAINER_ID = `console-${amqp_reactor.generate_uuid().slice(0, 8)}`;

export class Client {
  private readonly connection: Connection;
  private readonly requests: Sender;
  private readonly replies: Consumer;
  private last_request: Promise<unknown> = Promise.resolve();
  private next_id = 0;
  private failure: Error | undefined;

  constructor(credentials: Credentials | undefined) {
    this.connection = amqp_reactor.connect(location.origin.replace(/^http/, 'ws'), {
      ...(credentials ?? { sasl_mechanisms: 'ANONYMOUS' }),
      container_id: CONTAINER_ID,
      reconnect: false,
    });
    // Every failure also rejects a wait, and is shown from there.
    this.connection.on('error', () => {}).on('disconnected', () => {});
    this.requests = this.connection.open_sender('$management');
    this.replies = this.connection.open_consumer({ source: { dynamic: true }, credit_window: 2 });
  }

  get reply_address(): string | undefined {
    return this.replies.source?.address;
  }

  /** Resolves after `timeout`, or ends as soon as the connection does. */
  async stays_open(timeout: number): Promise<void> {
    const signal = AbortSignal.timeout(timeout);
    await this.connection.closed({ signal }).catch((error) => {
      if (!signal.aborted) throw error;
    });
    if (this.failure) throw this.failure;
  }

  /** Makes `stays_open` throw, so that the page says what went wrong and connects again. */
  fail(error: Error): void {
    this.failure ??= error;
  }

  close(): void {
    this.connection.close();
  }

  overview(): Promise<Overview> {
    return this.ask('overview', {});
  }

  async send(address: string, body: string): Promise<void> {
    const sender = this.connection.open_sender(address);
    try {
      await sender.deliver({ body }, { timeout: SEND_TIMEOUT });
    } catch (error) {
      if (!(error as { withdrawn?: boolean }).withdrawn) throw error;
      throw new Error('it is full or has no consumer, so nothing was sent', { cause: error });
    } finally {
      sender.close();
    }
  }

  /** Copies of the first messages. The queue keeps them, and counts no delivery. */
  async peek(address: string, count: number): Promise<Message[]> {
    const browser = this.connection.open_consumer({
      source: { address, distribution_mode: 'copy' },
      credit_window: count,
    });
    try {
      await browser.opened(WAIT);
      await browser.drain(WAIT);
      return Array.from({ length: browser.queued }, () => browser.try_receive()!.message);
    } finally {
      browser.close();
    }
  }

  /** One at a time, since they share a reply address. */
  readonly ask: Ask = (subject, body) => {
    const run = () => this.exchange(subject, body);
    return (this.last_request = this.last_request.then(run, run));
  };

  private async exchange(subject: string, body: object): Promise<unknown> {
    await this.replies.opened(WAIT);
    const message_id = this.next_id++;
    await this.requests.deliver({ message_id, subject, reply_to: this.reply_address, body }, WAIT);
    for (;;) {
      const reply = await this.replies.receive(WAIT);
      if (!reply) throw new Error('the broker does not answer');
      reply.delivery.accept();
      // Any other is late, for a request that was given up.
      if (reply.message.correlation_id === message_id) return reply.message.body;
    }
  }
}
