import { equal_bytes } from '../../codec/bytes';
import { to_composite } from '../../codec/composite';
import * as definitions from '../../codec/definitions';
import { DecodeError, type AmqpError } from '../../codec/errors';
import { is_accepted, is_outcome, RELEASED, type DeliveryOutcome } from '../../codec/outcomes';
import type { EngineLink } from '../../engine/link';
import { KEEPS_RETIRED } from '../../engine/products';
import { EngineReceiver } from '../../engine/receiver';
import { Coordinator, type Resource } from './coordinator';
import type { Bytes } from '../../platform';
import type { Connection } from '../connection';
import type { LinkDelivery } from '../delivery';
import type { MessageContext } from '../events';
import type { ReceiverOptions } from '../options';
import { ReceivingLink } from '../receiving_link';
import type { Sender } from '../sender';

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

  override refuse(delivery: LinkDelivery, thrown: unknown): void {
    if (can_reject(delivery)) super.refuse(delivery, thrown);
    else close_over(delivery, new DecodeError('a request to the coordinator cannot be decoded'));
  }

  private answer(delivery: LinkDelivery, outcome: DeliveryOutcome): void {
    if (outcome.error && !can_reject(delivery)) close_over(delivery, outcome.error);
    else delivery.update(true, outcome);
  }
}

/** A source that lists no outcomes, as Proton's does, takes a rejection all the same. */
function can_reject({ link }: LinkDelivery): boolean {
  const outcomes = [link.source.outcomes ?? []].flat();
  return outcomes.length === 0 || outcomes.includes('amqp:rejected:list');
}

/** Refuses a delivery by a detach that names it. It is marked as settled, so that no outcome follows. */
function close_over(delivery: LinkDelivery, { condition, description }: AmqpError): void {
  delivery.is_settled = true;
  delivery.link.close({ condition, description, info: { 'delivery-tag': delivery.tag } });
}

/** What a delivery comes to when the client has settled it, but no outcome stands (part 4, section 4.4.4.2). */
function default_outcome_of({ link }: LinkDelivery): DeliveryOutcome {
  const outcome = to_composite(link.local.attach.source?.default_outcome);
  return is_outcome(outcome) ? (outcome as DeliveryOutcome) : RELEASED;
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
      const holds_part = (link: EngineLink): boolean =>
        link instanceof EngineReceiver && belongs_to(link.current as LinkDelivery | undefined, txn_id);
      return partial_bytes > 0 && [...sessions].some(({ links }) => [...links].some(holds_part));
    },

    // Once this side has closed a link with an error, it may have given the link's messages to another.
    failure_of: ({ link }) => link.local.detach.error ?? undefined,

    is_withdrawn: (delivery, txn_id) => !belongs_to(delivery, txn_id) && !is_accepted(delivery.remote_state),

    on_refused({ delivery }, error) {
      if (!can_reject(delivery as LinkDelivery)) close_over(delivery as LinkDelivery, error);
    },

    conclude(delivery, txn_id, committed) {
      const state = delivery.remote_state;
      // The client may since have given it a state outside this transaction.
      if (!belongs_to(delivery, txn_id)) return;
      if (committed && is_outcome(state!.outcome)) delivery.remote_state = state!.outcome;
      else if (delivery.remote_settled) delivery.remote_state = default_outcome_of(delivery);
      // The client still has the message, unless its link is gone.
      else delivery.remote_state = delivery.stale ? RELEASED : undefined;
      if (delivery.remote_state) (delivery.link as Sender).on_disposition(delivery, undefined);
    },
  };
}
