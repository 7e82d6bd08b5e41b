import * as definitions from '../../codec/definitions';
import { DecodeError } from '../../codec/errors';
import type { DeliveryOutcome } from '../../codec/outcomes';
import { KEEPS_RETIRED } from '../../engine/product_quirks';
import type { LinkDelivery } from '../delivery';
import type { MessageContext } from '../events';
import type { ReceiverOptions } from '../options';
import { ReceivingLink } from '../receiving_link';
import { Coordinator } from './coordinator';
import { can_reject, refuse_by_detach } from './refusals';

/**
 * @internal The options of a coordinator's link. They are all given, so that it inherits none that the
 * application meant for its receivers.
 */
export const COORDINATOR_LINK: ReceiverOptions = {
  credit_window: 100,
  credit_threshold: 50,
  credit_mode: 'settled',
  decode: 'plain',
  stream: false,
  autosettle: true,
  max_message_size: 64 * 1024,
  offered_capabilities: [KEEPS_RETIRED],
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
    this.engine.end_with_transport();
    const { max_transaction_size } = connection.engine.limits;
    connection.coordinator ??= new Coordinator(connection, hooks === true ? {} : hooks, max_transaction_size);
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
    // The rollback is put off until the links that end together with this one have ended, so that it sees their
    // deliveries as stale.
    this.connection.engine.later(() => this.connection.coordinator?.on_controller_end(this));
  }

  override refuse(delivery: LinkDelivery, thrown: unknown): void {
    if (can_reject(delivery)) super.refuse(delivery, thrown);
    else refuse_by_detach(delivery, new DecodeError('a request to the coordinator cannot be decoded'));
  }

  private answer(delivery: LinkDelivery, outcome: DeliveryOutcome): void {
    if (outcome.error && !can_reject(delivery)) refuse_by_detach(delivery, outcome.error);
    else delivery.update(true, outcome);
  }
}
