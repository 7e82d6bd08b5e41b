import { equal_bytes } from '../codec/bytes';
import * as definitions from '../codec/definitions';
import { is_outcome, RELEASED, type DeliveryOutcome } from '../codec/outcomes';
import type { Link } from '../engine/link';
import { Receiver } from '../engine/receiver';
import { Coordinator, type Resource } from '../messaging/coordinator';
import type { Bytes } from '../platform';
import type { Connection } from './connection';
import type { LinkDelivery } from './delivery';
import type { MessageContext } from './events';
import type { ReceiverOptions } from './options';
import { ReceivingLink } from './receiving_link';
import type { Sender } from './sender';

/** @internal */
export type ConnectionCoordinator = Coordinator<MessageContext, LinkDelivery>;

/** @internal What the application has set for its own receivers must not reach this one. */
export const COORDINATOR_LINK: ReceiverOptions = {
  credit_window: 100,
  credit_threshold: 50,
  credit_mode: 'settled',
  decode: 'plain',
  stream: false,
  autosettle: true,
  max_message_size: 64 * 1024,
};

const CAPABILITIES = ['amqp:local-transactions', 'amqp:multi-txns-per-ssn', 'amqp:multi-ssns-per-txn'];

/** @internal The link on which a client declares and discharges. The application hears none of its events. */
export class CoordinatorLink extends ReceivingLink {
  override removed = true;

  override on_remote_open(): void {
    const { connection } = this;
    const hooks = this.get_option('coordinator');
    if (!hooks)
      return this.close({ condition: 'amqp:not-implemented', description: 'transactions are not supported' });
    this.engine.transient = true;
    const { max_transaction_size } = connection.engine.limits;
    connection.coordinator ??= new Coordinator(
      resource_of(connection),
      hooks === true ? {} : hooks,
      max_transaction_size,
    );
    this.set_target(definitions.coordinator.create({ capabilities: CAPABILITIES }));
  }

  raise({ message, delivery }: MessageContext): void {
    if (delivery.remote_settled) {
      return this.engine.fail('amqp:illegal-state', 'a declare or a discharge must not be sent settled');
    }
    this.connection
      .coordinator!.on_request(message.body, this)
      .then((outcome) => this.answer(delivery as LinkDelivery, outcome))
      .catch((error) => this.refuse(delivery as LinkDelivery, error));
  }

  override on_end(): void {
    super.on_end();
    // By then, the links that end with this one have ended too.
    this.connection.engine.later(() => this.connection.coordinator?.on_controller_end(this));
  }

  /** A client whose outcomes leave out `rejected` is refused by a detach. Proton lists none, and takes it. */
  private answer(delivery: LinkDelivery, outcome: DeliveryOutcome): void {
    const outcomes = [this.source.outcomes ?? []].flat();
    if (outcome.error && outcomes.length > 0 && !outcomes.includes('amqp:rejected:list'))
      this.close(outcome.error);
    else delivery.update(true, outcome);
  }
}

function belongs_to(delivery: LinkDelivery | undefined, txn_id: Bytes): boolean {
  return (
    delivery !== undefined && delivery.in_transaction && equal_bytes(delivery.remote_state!.txn_id, txn_id)
  );
}

function resource_of(connection: Connection): Resource<MessageContext, LinkDelivery> {
  return {
    report: (error) => connection.report(error, false),

    raise_message(context) {
      (context.delivery as LinkDelivery).remote_state = undefined;
      context.receiver.raise(context);
    },

    has_partial(txn_id) {
      const { partial_bytes, sessions } = connection.engine;
      const holds_part = (link: Link): boolean =>
        link instanceof Receiver && belongs_to(link.current as LinkDelivery | undefined, txn_id);
      return partial_bytes > 0 && [...sessions].some(({ links }) => [...links].some(holds_part));
    },

    conclude(delivery, txn_id, committed) {
      const state = delivery.remote_state;
      // The client may since have given it a state outside this transaction.
      if (!belongs_to(delivery, txn_id)) return;
      // After a rollback the client still has the message, unless it has settled it or its link is gone.
      const let_go = delivery.remote_settled || delivery.stale;
      const outcome = committed && is_outcome(state!.outcome) ? state!.outcome : undefined;
      delivery.remote_state = outcome ?? (let_go ? RELEASED : undefined);
      if (delivery.remote_state) (delivery.link as Sender).on_disposition(delivery, undefined);
    },
  };
}
