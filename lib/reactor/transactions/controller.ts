import * as definitions from '../../codec/definitions';
import type { AmqpError, ReactorError } from '../../codec/errors';
import type { OutgoingMessage } from '../../codec/message';
import type { DeliveryOutcome } from '../../codec/outcomes';
import { keeps_retired } from '../../engine/products';
import { Transaction as TransactionOf, type ControlLink } from './transaction';
import { attempt, check_wait, Wait, type WaitOptions } from '../wait';
import { LinkDelivery, type Delivery } from '../delivery';
import { checked_error } from '../endpoint';
import { attach_for } from '../link_options';
import type { SenderOptions } from '../options';
import type { Receiver } from '../receiver';
import { Sender } from '../sender';
import type { Session } from '../session';
import { StreamedDelivery } from '../streams/streamed_delivery';

/** Sends and settlements that take effect together or not at all. */
export type Transaction = TransactionOf<Sender, Delivery>;

const CONTROL_LINK: SenderOptions = {
  source: { outcomes: ['amqp:accepted:list', 'amqp:rejected:list'] },
  target: definitions.coordinator.create({ capabilities: ['amqp:local-transactions'] }),
  snd_settle_mode: 0,
  autosettle: true,
  resend_unsettled: false,
};

/** @internal A session's link to the peer's coordinator. The application hears none of its events. */
export class Controller implements ControlLink<Sender, Delivery> {
  readonly checked_error: (error: AmqpError | undefined) => AmqpError | undefined = checked_error;
  private readonly link: Sender;

  constructor(session: Session) {
    this.link = new Sender(session, CONTROL_LINK, attach_for(false, CONTROL_LINK, session, false));
    this.link.removed = true;
    this.link.engine.end_with_transport();
    session.opened_link(this.link);
  }

  get last_failure(): ReactorError | undefined {
    return this.link.last_failure;
  }

  get close_timeout(): number | undefined {
    return this.link.close_timeout;
  }

  count_waits(change: 1 | -1): void {
    this.link.count_waits(change);
  }

  ending(): ReactorError | undefined {
    return this.link.engine.over ? this.link.loss() : undefined;
  }

  until(done: () => boolean): Promise<void> {
    return this.link.watch('a commit', undefined, (wait) => {
      if (done() || this.ending()) wait.resolve();
    });
  }

  notify(): void {
    this.link.notify();
  }

  declare(options: WaitOptions | undefined): Promise<Transaction> {
    const wait = new Wait<Transaction>(this, 'a transaction', options);
    TransactionOf.declare<Sender, Delivery>(this).then(
      // Nobody else could end a transaction that comes too late.
      (transaction) => (wait.done ? transaction.rollback() : wait.resolve(transaction)),
      (error) => wait.reject(error),
    );
    return wait.promise;
  }

  request(body: unknown): Promise<DeliveryOutcome | undefined> {
    this.link.connection.engine.dispositions_first = true;
    return attempt(undefined, () => this.link.send({ body }).outcome());
  }

  post(
    sender: Sender,
    message: OutgoingMessage,
    state: DeliveryOutcome,
    options: WaitOptions = {},
  ): Delivery {
    check_wait(options);
    if (!(sender instanceof Sender) || sender.connection !== this.link.connection) {
      throw new TypeError('a transaction sends through a sender of its own connection');
    }
    const delivery = sender.send(message) as LinkDelivery;
    delivery.state = state;
    return delivery;
  }

  accepted(delivery: LinkDelivery, options: WaitOptions | undefined): Promise<Delivery> {
    return (delivery.link as Sender).await_accepted(delivery, options);
  }

  withdraw(delivery: LinkDelivery): void {
    (delivery.link as Sender).engine.abort(delivery);
    delivery.check_waits();
  }

  keep_attached(delivery: LinkDelivery): void {
    if (!this.keeps_retired) (delivery.link as Receiver).keep_attached_for(delivery);
  }

  is_taken_back(delivery: LinkDelivery): boolean {
    return !this.keeps_retired && (delivery.stale || delivery.endpoint.parent.closing);
  }

  private get keeps_retired(): boolean {
    return keeps_retired(this.link.remote.attach);
  }

  check_received(delivery: Delivery): void {
    const { connection } = this.link;
    if (
      !(delivery instanceof LinkDelivery) ||
      !delivery.endpoint.role ||
      delivery.link.connection !== connection
    ) {
      throw new TypeError('a transaction settles deliveries that were received on its own connection');
    }
    if (delivery instanceof StreamedDelivery && !delivery.body.complete) {
      throw new TypeError('a stream can join a transaction only after its last byte');
    }
  }
}
