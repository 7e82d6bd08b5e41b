import { equal_bytes } from '../codec/bytes';
import * as definitions from '../codec/definitions';
import { is_outcome, RELEASED } from '../codec/outcomes';
import { Coordinator, type Resource } from '../messaging/coordinator';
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
    const { max_transaction_size } = connection.engine.limits;
    connection.coordinator ??= new Coordinator(
      resource_of(connection),
      hooks === true ? {} : hooks,
      max_transaction_size,
    );
    this.set_target(definitions.coordinator.create({ capabilities: CAPABILITIES }));
  }

  raise({ message, delivery }: MessageContext): void {
    this.connection
      .coordinator!.on_request(message.body, this)
      .then((outcome) => delivery.update(true, outcome))
      .catch((error) => this.refuse(delivery as LinkDelivery, error));
  }

  override on_end(): void {
    super.on_end();
    this.connection.coordinator?.on_controller_end(this);
  }
}

function resource_of(connection: Connection): Resource<MessageContext, LinkDelivery> {
  return {
    raise_message: (context) => context.receiver.raise(context),
    report: (error) => connection.report(error, false),

    conclude(delivery, txn_id, committed) {
      const state = delivery.remote_state;
      // The client may since have given it a state outside this transaction.
      if (!delivery.in_transaction || !equal_bytes(state!.txn_id, txn_id)) return;
      // After a rollback the client still has the message, unless it has settled it or its link is gone.
      const let_go = delivery.remote_settled || delivery.stale;
      const outcome = committed && is_outcome(state!.outcome) ? state!.outcome : undefined;
      delivery.remote_state = outcome ?? (let_go ? RELEASED : undefined);
      if (delivery.remote_state) (delivery.link as Sender).on_disposition(delivery, undefined);
    },
  };
}
