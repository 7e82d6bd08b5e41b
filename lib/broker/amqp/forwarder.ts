// A forwarder is a client of its own broker and of a remote server. It keeps no message of its own:
// until the destination has settled one, the source still has it.

import { setTimeout as sleep } from 'node:timers/promises';
import { SND_SETTLE_UNSETTLED } from '../../codec/link_modes';
import {
  create_container,
  DeliveryError,
  message,
  type AmqpError,
  type Bytes,
  type Connection,
  type ConnectionOptions,
  type Consumer,
  type Container,
  type Delivery,
  type Sender,
  type Source,
} from '../../index';
import type { Directory } from '../directory';
import type { BrokerOptions } from '../options';
import { without_delay } from '../schedule';
import { DELAYED_DELIVERY } from './connection_options';
import { priority_properties } from './consumer_priority';
import type { ForwarderOptions } from './forwarder_options';
import { allows, decline, FAILED, RELEASED } from './outcomes';
import { LASTING } from './terminus';

const DEFAULTS = {
  credit_window: 200,
  initial_reconnect_delay: 100,
  max_reconnect_delay: 10_000,
  idle_time_out: 30_000,
  close_timeout: 1000,
};

/** A forwarder never stops reconnecting, since no application is there to restart it. */
const ALWAYS_RECONNECT: ConnectionOptions = {
  reconnect: true,
  reconnect_limit: undefined,
  initial_reconnect_limit: undefined,
  all_errors_non_fatal: true,
};

const LINK = { snd_settle_mode: SND_SETTLE_UNSETTLED, autosettle: true, resend_unsettled: false } as const;
const CONSUMER = { ...LINK, decode: 'none', stream: false, credit_mode: 'settled' } as const;

/** How long a message that the destination gave back is held, so that it does not circle at full speed. */
const HOLD_TIME = 1000;

/** Makes the local address now, so that it gathers messages while the remote server is out of reach. */
export function prepare_address(directory: Directory, { direction, address }: ForwarderOptions): void {
  if (direction === 'out' && address.includes('::')) {
    if (!directory.subscriptions.has(address)) throw new Error('the subscription must be declared');
  } else if (directory.resolve(address, 'queue').type !== 'queue' && direction === 'out') {
    throw new Error('the address must be a queue or a named subscription');
  }
}

/** Names a forwarder in errors, without its URLs, which may hold passwords. */
export function label_of({ direction, address }: ForwarderOptions): string {
  return `the forwarder ${direction === 'out' ? 'out of' : 'into'} ${address}`;
}

/** Carries messages until something fails, gives back what was on its way, and starts afresh. */
export class Forwarder {
  private readonly container: Container;
  // These two hold credentials, so they are hidden from whatever prints or serialises a broker.
  readonly #forwarder: ForwarderOptions;
  readonly #options: ConnectionOptions & typeof DEFAULTS;
  private readonly stop = new AbortController();
  private readonly stopped: Promise<void>;
  private rounds = 0;
  /** How long to wait before the next round of connecting and carrying. */
  private delay: number;

  /** Throws if a URL or an option is wrong. */
  constructor(
    forwarder: ForwarderOptions,
    private readonly broker: BrokerOptions,
    container_id: string,
    private readonly local_url: string,
  ) {
    this.#forwarder = forwarder;
    this.#options = { ...DEFAULTS, ...forwarder.options, ...ALWAYS_RECONNECT };
    if (!(this.#options.credit_window >= 1)) throw new RangeError('credit_window must be 1 or more');
    this.delay = this.#options.initial_reconnect_delay;
    // Each failure reaches `run` through a wait or a close event.
    this.container = create_container({ id: container_id }).on('error', () => {});
    this.stopped = this.run(this.dial());
  }

  close(): Promise<void> {
    this.stop.abort();
    return this.stopped;
  }

  /** Each round starts one further down the list, so that a server that refuses the link is passed over. */
  private dial(): Connection {
    const { url } = this.#forwarder;
    if (typeof url === 'string') return this.container.connect(url, this.#options);
    const first = this.rounds++ % url.length;
    return this.container.connect({
      ...this.#options,
      failover: [...url.slice(first), ...url.slice(0, first)],
    });
  }

  private async run(first: Connection): Promise<void> {
    const { signal } = this.stop;
    const { initial_reconnect_delay, max_reconnect_delay } = this.#options;
    for (let remote: Connection | undefined = first; !signal.aborted; remote = undefined) {
      const started = Date.now();
      await this.round(remote).catch((error: Error) => this.report(error));
      if (Date.now() - started > max_reconnect_delay) this.delay = initial_reconnect_delay;
      await sleep(Math.min(this.delay, max_reconnect_delay), undefined, { signal }).catch(() => {});
      this.delay *= 2;
    }
  }

  /** Carries messages over one pair of connections until something fails, and then throws that failure. */
  private async round(dialled: Connection | undefined): Promise<never> {
    await using remote = dialled ?? this.dial();
    const on_failed_attempt = ({ error }: { error?: Error }): void => this.report(loss_of(remote, error));
    remote.on('disconnected', on_failed_attempt);
    await remote.opened({ signal: this.stop.signal });
    remote.off('disconnected', on_failed_attempt);

    await using local = this.container.connect(this.local_url, { reconnect: false });
    const failure = new AbortController();
    const { signal } = failure;
    const on_stop = (): void => failure.abort();
    this.stop.signal.addEventListener('abort', on_stop);
    for (const connection of [local, remote]) watch(connection, failure);

    const is_out = this.#forwarder.direction === 'out';
    let consumer: Consumer | undefined;
    try {
      if (this.stop.signal.aborted) throw new Error('the broker is closing');
      // Nothing is taken from the source until there is somewhere to put it.
      const sender = await this.open_sender(is_out ? remote : local).opened({ signal });
      consumer = this.open_consumer(is_out ? local : remote);
      // A source that keeps to a message's delay has made it wait already.
      const has_waited = is_out || [remote.offered_capabilities].flat().includes(DELAYED_DELIVERY);
      for (;;) {
        const { delivery } = consumer.try_receive() ?? (await consumer.receive({ signal }));
        const payload = has_waited ? without_delay(delivery.payload, delivery.format) : delivery.payload;
        this.carry(delivery, payload, sender, signal).catch((error) => failure.abort(error));
      }
    } catch (error) {
      // Aborting takes back the messages that are waiting for credit.
      failure.abort(error);
      throw signal.reason;
    } finally {
      this.stop.signal.removeEventListener('abort', on_stop);
      if (consumer) await this.give_back(consumer);
    }
  }

  private open_sender(connection: Connection): Sender {
    const { direction, address } = this.#forwarder;
    const target = direction === 'in' ? address : this.remote_terminus(this.#options.sender_options?.target);
    return connection.open_sender({ ...LINK, target });
  }

  private open_consumer(connection: Connection): Consumer {
    const { direction, address, priority } = this.#forwarder;
    const { credit_window, receiver_options } = this.#options;
    const source = direction === 'out' ? address : this.remote_terminus(receiver_options?.source);
    // A durable subscription is known by its link's name.
    const name = receiver_options?.name ?? `forward:${this.remote_address}:${address}`;
    const own = direction === 'in' ? receiver_options?.properties : undefined;
    const ranked = priority !== undefined && { properties: { ...own, ...priority_properties(priority) } };
    return connection.open_consumer({ ...CONSUMER, ...ranked, name, source, credit_window });
  }

  private get remote_address(): string {
    return this.#forwarder.remote_address ?? this.remote_node ?? this.#forwarder.address;
  }

  /** The name of the queue or topic in the options of the remote link, if they have one. */
  private get remote_node(): string | undefined {
    const { sender_options, receiver_options } = this.#options;
    const { queue, topic } = (this.#forwarder.direction === 'out' ? sender_options : receiver_options) ?? {};
    return [queue, topic].find((name) => typeof name === 'string');
  }

  /**
   * The remote terminus is durable so that a queue or subscription that it makes outlasts a restart or a
   * lost connection.
   */
  private remote_terminus(given: Source | string | undefined): Source {
    // Given no address, the link spells its queue or topic as the remote product needs.
    const is_spelled_by_link = this.#forwarder.remote_address === undefined && this.remote_node !== undefined;
    const address = is_spelled_by_link ? undefined : this.remote_address;
    return { ...LASTING, ...(typeof given === 'object' && given), address };
  }

  /**
   * Forwards one message, or throws if the round cannot go on. It sends before its first await, to keep
   * the order.
   */
  private async carry(
    delivery: Delivery,
    payload: Bytes,
    sender: Sender,
    signal: AbortSignal,
  ): Promise<void> {
    const { format } = delivery;
    const limits = [sender.max_message_size, sender.local.attach.max_message_size];
    const limit = Math.min(...limits.map((size) => Number(size) || Infinity));
    if (payload.length > limit) {
      const description = `a message of ${payload.length} bytes is over the destination's limit of ${limit}`;
      return this.reject(delivery, { condition: 'amqp:link:message-size-exceeded', description });
    }
    try {
      await sender.deliver(payload, { format, signal });
      delivery.accept();
      this.delay = this.#options.initial_reconnect_delay;
    } catch (error) {
      if (!(error instanceof DeliveryError)) throw error;
      const { outcome } = error;
      if (outcome && message.is_rejected(outcome)) return this.reject(delivery, outcome.error);
      await sleep(HOLD_TIME, undefined, { ref: false });
      // A failure counts towards a local `max_attempts`, but RabbitMQ 3 does not take `modified`.
      decline(delivery, this.#forwarder.direction === 'out' && outcome?.delivery_failed ? FAILED : RELEASED);
    }
  }

  private async reject(delivery: Delivery, error: AmqpError | undefined): Promise<void> {
    const reason = error?.description ?? error?.condition ?? 'no reason was given';
    const can_reject = allows(delivery.link, 'rejected');
    if (can_reject) decline(delivery, message.rejected({ error }));
    this.report({ message: `a message was rejected: ${reason}`, condition: error?.condition });
    if (can_reject) return;
    await sleep(HOLD_TIME, undefined, { ref: false });
    decline(delivery, FAILED);
  }

  /** Releases what is unsettled, since a message is not to blame for the end of a round. */
  private async give_back(consumer: Consumer): Promise<void> {
    // Drain first, or messages still on their way here would count as failed deliveries.
    if (this.#forwarder.direction === 'out') await consumer.drain().catch(() => {});
    // With a random container id, no one could ever come back for a durable subscription.
    else if (this.stop.signal.aborted && this.broker.id === undefined) consumer.close();
    await consumer[Symbol.asyncDispose]();
  }

  /** The library's error is not passed on, since it leads to the connection and so to its credentials. */
  private report({ message, condition }: { message: string; condition?: string }): void {
    if (this.stop.signal.aborted) return;
    const error = new Error(`${label_of(this.#forwarder)}: ${message}`);
    this.broker.on_error?.(Object.assign(error, { condition }));
  }
}

function loss_of(connection: Connection, error: Error | undefined): Error {
  return connection.get_error() ?? error ?? new Error('the connection was closed');
}

/** Aborts the round when an endpoint closes, which an idle forwarder would not otherwise notice. */
function watch(connection: Connection, failure: AbortController): void {
  const on_link_close = ({ condition, description }: AmqpError = {}): void =>
    failure.abort({ message: description ?? condition ?? 'the link was closed', condition });
  connection.on('sender_close', ({ sender }) => on_link_close(sender.error));
  connection.on('session_close', ({ session }) => on_link_close(session.error));
  connection.on('connection_close', () => failure.abort(loss_of(connection, undefined)));
  connection.on('disconnected', ({ error }) => {
    failure.abort(loss_of(connection, error));
    connection.close();
  });
}
