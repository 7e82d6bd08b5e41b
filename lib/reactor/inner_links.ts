// Links that the library opens for itself, on behalf of a worker or a request.

import { ROLE_RECEIVER, ROLE_SENDER } from '../codec/link_modes';
import type { Attach } from '../engine/link';
import type { Connection } from './connection';
import type { LinkOptions } from './options';
import type { ReceivingLink } from './receiving_link';
import { Sender } from './sender';
import type { Session } from './session';

/**
 * @internal A session whose events the application does not hear, and which ends with its first link to end.
 * Some brokers refuse a link by ending its session, and that must not end other links.
 */
export function inner_session(connection: Connection): Session {
  const session = connection.session_for_one_link();
  session.removed = true;
  return session;
}

/** @internal */
export function open_inner_sender(session: Session, options: LinkOptions | string): Sender {
  const sender = session.create_link(Sender, ROLE_SENDER, options);
  sender.removed = true;
  return session.open_link(sender);
}

/** @internal */
export function open_inner_receiver<L extends ReceivingLink>(
  session: Session,
  Type: new (session: Session, options: LinkOptions, attach: Attach) => L,
  options: LinkOptions,
): L {
  const receiver = session.create_link(Type, ROLE_RECEIVER, options);
  receiver.removed = true;
  return session.open_link(receiver);
}
