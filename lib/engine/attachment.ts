// What a link knows only from one attach to its detach. Attaching again replaces the whole object, so none
// of it can leak into the next attach or the next transport.

import type { AmqpError } from '../codec/errors';
import type { CreditWithdrawal } from './credit_withdrawal';
import type { EngineDelivery } from './delivery';
import type { Fragments } from './framing/fragments';
import type { LateTransfers } from './late_transfers';
import type { PendingPayload } from './pending_payload';
import type { Reattachment } from './reattachment';

export class Attachment {
  opened_by_peer = false;
  /** Whether the peer has sent a flow or a transfer, which shows that it did not refuse the link. */
  in_use = false;
  /** Whether it is detaching only because its session or connection is closing. Its own `close` overrides that. */
  detaches_for_parent = false;
  /** Whether a flow is owed even though the credit has not changed. */
  flow_due = false;
  /** The delivery that is part written or part received. */
  current: EngineDelivery | undefined = undefined;
  /** Why this side gave the link up, if the application did not ask it to. */
  failure: AmqpError | undefined = undefined;
}

export class SenderAttachment extends Attachment {
  /** The credit that the peer has given, which falls only as deliveries start. */
  link_credit = 0;
  /** What is left to write of `current`. */
  pending: PendingPayload | undefined = undefined;
  /** The peer asks for a drain, and the application answers when it has nothing more to send. */
  drain: 'none' | 'asked' | 'answered' = 'none';
  /** Whether the peer has asked for a pause in the middle of a message. */
  held_by_peer = false;
  /** Set once a delivery has been given up that the peer cannot be trusted to abort. */
  reattachment: Reattachment | undefined = undefined;
}

export class ReceiverAttachment extends Attachment {
  /** How many bytes of `current` have come. */
  current_size = 0;
  /** How many bytes of `current` are held in memory until the rest comes. */
  held = 0;
  fragments: Fragments | undefined = undefined;
  /** Flows sent, less flows received. With a peer that answers every flow, 0 means that the latest is answered. */
  unanswered_flows = 0;
  /** Set once the link, its session or its connection is closing. */
  withdrawal: CreditWithdrawal | undefined = undefined;
  late_transfers: LateTransfers | undefined = undefined;
}
