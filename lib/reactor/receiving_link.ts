import { NO_BYTES } from '../codec/bytes';
import { read_message } from '../codec/decode_message';
import { DecodeError, error_text } from '../codec/errors';
import type { AnyFields } from '../codec/field_types';
import type { Message } from '../codec/message';
import type { DeliveryOutcome } from '../codec/outcomes';
import { Reader } from '../codec/reader';
import type { Attach } from '../engine/link';
import { UINT_MAX } from '../quantities';
import { EngineReceiver } from '../engine/receiver';
import { FULL_BUILD } from '../full_build';
import { CAN_SERVE } from '../platform';
import { enlist_message } from './transactions/enlisting';
import { LinkDelivery, spoil_transaction, type Delivery } from './delivery';
import type { MessageContext, ReceiverContext, ReceiverEventMap } from './events';
import { Link } from './link';
import { checked_number } from '../network/option_checks';
import type { ReceiverOptions } from './options';
import type { Receiver } from './receiver';
import type { Session } from './session';
import { STREAM_OBSERVER, StreamedDelivery } from './streams/streamed_delivery';

const CREDIT_WINDOW = 1000;

/** What receivers and consumers share: credit, and turning deliveries into messages. */
export abstract class ReceivingLink<Events = ReceiverEventMap> extends Link<Events> {
  /** @internal */
  readonly engine: EngineReceiver;
  /** @internal Decodes this link's messages. It is undefined when the `decode` option is `'none'`. */
  readonly reader: Reader | undefined;
  /** Deliveries in a transaction, which the detach waits for as long as they are unsettled. */
  private awaited_deliveries: WeakSet<object> | undefined = undefined;

  /** @internal */
  constructor(session: Session, options: ReceiverOptions, attach: Attach) {
    super(session, options);
    this.engine = new EngineReceiver(session.engine, attach, this);
    // Handlers that are awaited must count against the window, or nothing would limit how many run at once.
    const is_awaited = FULL_BUILD && this.get_option('autoaccept') === 'resolved';
    this.engine.credit_mode = this.get_option('credit_mode', is_awaited ? 'settled' : 'arrived');
    if (this.get_option('stream')) this.engine.stream(STREAM_OBSERVER);
    const decode = this.get_option('decode');
    const bigint = this.get_option('bigint');
    this.reader =
      decode === 'none' ? undefined : new Reader({ decode, bigint, ...this.connection.engine.limits });
    this.set_credit_window(this.get_option('credit_window') ?? CREDIT_WINDOW);
  }

  /** The credit that the sender has not used. */
  get credit(): number {
    return this.engine.credit.outstanding;
  }

  /** Lets the sender send `count` more messages. During a drain or a pause, they wait for its end. */
  add_credit(count: number): void {
    this.engine.credit.add(checked_number('credit', count, 0, UINT_MAX));
    this.engine.sync_credit();
  }

  /** Keeps the sender's credit topped up to `window`. 0 leaves credit to `add_credit`. */
  set_credit_window(window: number): void {
    window = checked_number('credit_window', window, 0, UINT_MAX);
    const share = this.engine.credit_mode === 'settled' ? 1 / 2 : 3 / 4;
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
    return { receiver: this.as_receiver, session, connection, container: connection.container };
  }

  /** @internal */
  create_delivery(): LinkDelivery {
    return this.engine.streaming ? new StreamedDelivery(this) : new LinkDelivery(this.engine);
  }

  /** @internal */
  on_delivery(delivery: LinkDelivery): void {
    const message = this.decode(delivery);
    if (message === undefined) return;
    const { session, connection } = this;
    const { container } = connection;
    const context: MessageContext = {
      message,
      delivery,
      receiver: this.as_receiver,
      session,
      connection,
      container,
    };
    if (delivery.format !== 0) context.format = delivery.format;
    if (CAN_SERVE && delivery.remote_state !== undefined && delivery.in_transaction)
      enlist_message(context, delivery);
    else this.raise(context);
  }

  /** @internal */
  on_disposition(delivery: LinkDelivery): void {
    delivery.check_waits();
    if (!delivery.remote_settled && !delivery.stale) return;
    if (this.get_option('autosettle', true)) delivery.update(true);
    this.announce('settled', { delivery });
  }

  /** @internal */
  on_flow(drained: boolean, properties: AnyFields | undefined): void {
    this.notify();
    this.announce('receiver_flow', properties && { properties });
    if (drained) this.announce('receiver_drained');
  }

  /** @internal */
  on_drain_finished(): void {
    this.announce('drain_finished');
  }

  /** @internal */
  on_stale(delivery: LinkDelivery): void {
    if (CAN_SERVE && this.engine.failure) spoil_transaction(delivery, this.engine.failure);
    if (delivery instanceof StreamedDelivery) delivery.on_stale();
    delivery.check_waits();
  }

  /** @internal A transaction must not commit without a message that was sent in it. */
  on_turned_away({ txn_id }: DeliveryOutcome): void {
    if (CAN_SERVE && txn_id)
      this.connection.coordinator?.spoil(txn_id, { description: 'its link was closing' });
  }

  /** @internal */
  on_stopped(): void {
    this.notify();
  }

  /** @internal */
  keep_attached_for(delivery: Delivery): void {
    (this.awaited_deliveries ??= new WeakSet()).add(delivery);
  }

  /** @internal */
  is_busy(): boolean {
    return false;
  }

  /** @internal */
  is_in_transaction(): boolean {
    const awaited = this.awaited_deliveries;
    return awaited !== undefined && this.engine.unsettled.to_array().some((each) => awaited.has(each));
  }

  /**
   * @internal A link whose detach only awaits a commit counts as closed, since the application may await the
   * close before it commits.
   */
  override is_finished(): boolean {
    const { engine } = this;
    return super.is_finished() || (engine.over && !engine.is_lingering && engine.awaits_discharge);
  }

  /** @internal Gives a message back as a failed attempt. */
  give_back(delivery: Pick<Delivery, 'release'>): void {
    delivery.release({ delivery_failed: true });
  }

  /** @internal Gives a message to the application. */
  abstract raise(context: MessageContext): void;

  /** @internal Rejects and reports a message that cannot be decoded. */
  refuse(delivery: LinkDelivery, thrown: unknown): void {
    const error = thrown instanceof DecodeError ? thrown : new DecodeError(error_text(thrown));
    delivery.reject(error);
    if (!this.announce('message_error', { delivery, error })) this.report_refusal(error);
  }

  /**
   * @internal Reports a message that could not be decoded. A server gives no warning, since a client could
   * fill its log that way.
   */
  report_refusal(error: DecodeError): void {
    if (CAN_SERVE && this.connection.is_server) this.report(error, false);
    else this.report_loss(error, 'a message was rejected');
  }

  /**
   * Contexts name a consumer as their `receiver`. It has every member of a receiver, though its `drain` is a
   * method.
   */
  private get as_receiver(): Receiver {
    return this as unknown as Receiver;
  }

  private decode(delivery: LinkDelivery): Message | undefined {
    const { reader } = this;
    if (reader === undefined || delivery.format !== 0) return delivery.payload as unknown as Message;
    try {
      return read_message(reader.reset(delivery.bytes, delivery.start, delivery.end));
    } catch (thrown) {
      this.refuse(delivery, thrown);
      return undefined;
    } finally {
      reader.bytes = NO_BYTES;
    }
  }
}
