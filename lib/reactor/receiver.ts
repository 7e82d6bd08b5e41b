import { NO_BYTES } from '../codec/bytes';
import { read_message } from '../codec/decode_message';
import { DecodeError } from '../codec/errors';
import type { Message } from '../codec/message';
import { ACCEPTED } from '../codec/outcomes';
import { Reader } from '../codec/reader';
import type { Attach } from '../engine/link';
import { UINT_MAX } from '../engine/numbers';
import { Receiver as EngineReceiver } from '../engine/receiver';
import { LinkDelivery } from './delivery';
import type { MessageContext, ReceiverContext, ReceiverEventMap } from './events';
import { Link } from './link';
import { checked_number, type ReceiverOptions } from './options';
import { THREW } from './scope';
import type { Session } from './session';

const CREDIT_WINDOW = 1000;

export class Receiver extends Link<ReceiverEventMap> {
  /** @internal */
  readonly engine: EngineReceiver;
  private readonly autoaccept: boolean;
  /** Undefined when messages are not to be decoded. */
  private readonly reader: Reader | undefined;

  /** @internal */
  constructor(session: Session, options: ReceiverOptions, attach: Attach) {
    super(session, options);
    this.engine = new EngineReceiver(session.engine, attach, this);
    this.engine.credit_until_settled = this.get_option('credit_mode') === 'settled';
    this.autoaccept = this.get_option('autoaccept', true);
    const decode = this.get_option('decode');
    const { max_depth, max_empty_elements } = this.connection.engine.limits;
    const bigint = this.get_option('bigint');
    this.reader =
      decode === 'none' ? undefined : new Reader({ decode, bigint, max_depth, max_empty_elements });
    this.set_credit_window(this.get_option('credit_window') ?? CREDIT_WINDOW);
  }

  /** The credit that the sender has not used. */
  get credit(): number {
    return this.engine.credit.outstanding;
  }

  /** Whether a drain is under way. Setting it makes the next grant a drain; clearing it gives one up. */
  get drain(): boolean {
    return this.engine.credit.draining || this.engine.credit.drain_armed;
  }

  set drain(drain: boolean) {
    const { credit } = this.engine;
    if (drain) credit.drain_armed = !credit.draining;
    else credit.cancel_drain();
    this.engine.sync_credit();
  }

  /** Lets the sender send `count` more messages. During a drain or a pause, they wait for its end. */
  add_credit(count: number): void {
    this.engine.credit.add(checked_number('credit', count, 0, UINT_MAX));
    this.engine.sync_credit();
  }

  /** Keeps the sender's credit topped up to `window`. 0 leaves credit to `add_credit`. */
  set_credit_window(window: number): void {
    window = checked_number('credit_window', window, 0, UINT_MAX);
    const share = this.engine.credit_until_settled ? 1 / 2 : 3 / 4;
    this.engine.credit.set_window(window, this.get_option('credit_threshold') ?? Math.floor(window * share));
    this.engine.sync_credit();
  }

  /** Asks the sender to use its credit now, and to give back the rest. `drain_finished` follows. */
  drain_credit(): void {
    this.engine.credit.start_drain();
    this.engine.sync_credit();
  }

  /** Withdraws the credit. Messages already in flight still arrive. */
  pause(): void {
    this.engine.credit.pause();
    this.engine.sync_credit();
  }

  resume(): void {
    this.engine.credit.resume();
    this.engine.sync_credit();
  }

  /** @internal */
  context(): ReceiverContext {
    const { session, connection } = this;
    return { receiver: this, session, connection, container: connection.container };
  }

  /** @internal */
  create_delivery(): LinkDelivery {
    return new LinkDelivery(this.engine);
  }

  /** @internal */
  on_delivery(delivery: LinkDelivery): void {
    const message = this.decode(delivery);
    if (message === undefined) return;
    const { session, connection } = this;
    const { container } = connection;
    const context: MessageContext = { message, delivery, receiver: this, session, connection, container };
    if (delivery.format !== 0) context.format = delivery.format;

    const dispatched = this.dispatch('message', context);
    if (!this.autoaccept || delivery.state !== undefined) return;
    if (dispatched === THREW) this.give_back(delivery);
    else delivery.conclude(ACCEPTED);
  }

  /** @internal */
  on_disposition(delivery: LinkDelivery): void {
    if (!delivery.remote_settled) return;
    if (this.get_option('autosettle', true)) delivery.update(true);
    this.announce('settled', { delivery });
  }

  /** @internal */
  on_flow(drained: boolean): void {
    this.announce('receiver_flow');
    if (drained) this.announce('receiver_drained');
  }

  /** @internal */
  on_drain_finished(): void {
    this.announce('drain_finished');
  }

  /** @internal */
  on_stale(): void {}

  /** Counts the failure if the source can. RabbitMQ 3.10 ends the session over an outcome that it lacks. */
  private give_back(delivery: LinkDelivery): void {
    const outcomes = [this.source.outcomes ?? []].flat();
    if (outcomes.includes('amqp:released:list') && !outcomes.includes('amqp:modified:list'))
      delivery.release();
    else delivery.modified({ delivery_failed: true });
  }

  /** Rejects and reports a message that cannot be decoded. */
  private decode(delivery: LinkDelivery): Message | undefined {
    const { reader } = this;
    if (reader === undefined || delivery.format !== 0) return delivery.payload as unknown as Message;
    try {
      return read_message(reader.reset(delivery.bytes, delivery.start, delivery.end));
    } catch (thrown) {
      const error = thrown instanceof DecodeError ? thrown : new DecodeError(String(thrown));
      delivery.reject(error);
      if (!this.announce('message_error', { delivery, error })) this.report(error, false);
      return undefined;
    } finally {
      reader.bytes = NO_BYTES;
    }
  }
}
