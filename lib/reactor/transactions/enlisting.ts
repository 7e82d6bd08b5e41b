// How the deliveries of a server's links join the transactions of its coordinator.

import { equal_bytes } from '../../codec/bytes';
import { is_outcome, type DeliveryOutcome } from '../../codec/outcomes';
import type { LinkDelivery } from '../delivery';
import type { MessageContext } from '../events';
import type { Sender } from '../sender';
import { UNKNOWN_ID } from './refusals';

/** @internal Holds back a message that a client has sent in a transaction, until that commits. */
export function enlist_message(context: MessageContext, delivery: LinkDelivery): void {
  const { txn_id } = delivery.remote_state!;
  const state = context.connection.coordinator?.post(txn_id, context, delivery.end - delivery.start);
  if (state) delivery.conclude(state);
  else delivery.reject(UNKNOWN_ID);
}

/** @internal Holds back the outcome that a client has given in a transaction, until that commits. */
export function enlist_outcome(
  sender: Sender,
  delivery: LinkDelivery,
  previous_state: DeliveryOutcome | undefined,
): void {
  // A client repeats the state when it settles, which may be during the discharge or after it.
  if (is_outcome(previous_state)) {
    delivery.remote_state = previous_state;
    return sender.on_disposition(delivery, previous_state);
  }
  const { txn_id } = delivery.remote_state!;
  if (previous_state?.txn_id && equal_bytes(previous_state.txn_id, txn_id)) return;
  if (sender.connection.coordinator?.retire(txn_id, delivery)) return;
  delivery.remote_state = undefined;
  delivery.stale = true;
  sender.engine.fail(UNKNOWN_ID.condition, UNKNOWN_ID.description);
  delivery.check_waits();
}
