// The sender that `attach_sender` makes. rhea-promise opens all of its senders that way, and counts on rhea's habits.

import * as definitions from '../codec/definitions';
import { error_text, type AmqpError } from '../codec/errors';
import { is_bytes } from '../codec/builtin_kinds';
import { soon, warn } from '../platform';
import { LinkDelivery, type Delivery } from '../reactor/delivery';
import { Sender } from '../reactor/sender';

/** In rhea, queued messages do not count against credit. rhea-promise fails a send when this is false. */
function sendable(this: Sender): boolean {
  const { engine } = this;
  return (
    engine.sendable() || (engine.attachment.link_credit > 0 && !engine.closing && engine.is_within_buffer)
  );
}

/**
 * rhea-promise starts a timer before it sends, and a throw leaves that running to end the process. So a message
 * that cannot be sent is rejected afterwards. As in rhea, no message at all and a full queue still throw.
 */
function send(this: Sender, ...args: Parameters<Sender['send']>): Delivery {
  try {
    return Sender.prototype.send.apply(this, args);
  } catch (error) {
    const { queue, parent } = this.engine;
    if (args[0] == null || queue.length >= parent.parent.limits.max_queued_deliveries) throw error;
    return reject_unsent(this, args[1], error);
  }
}

function reject_unsent(sender: Sender, tag: unknown, thrown: unknown): Delivery {
  const { engine } = sender;
  const delivery = new LinkDelivery(engine);
  delivery.id = engine.parent.next_serial++;
  if (typeof tag === 'string' || is_bytes(tag)) delivery.known_tag = tag as LinkDelivery['known_tag'];
  const condition = (thrown as AmqpError | undefined)?.condition ?? 'amqp:invalid-field';
  const error = definitions.error.create({ condition, description: error_text(thrown) });
  soon(() => {
    if (!delivery.is_awaited && !sender.is_heard('rejected'))
      warn(`a message was not sent: ${error.description}`);
    engine.on_disposition(delivery, true, definitions.rejected.create({ error }));
  });
  return delivery;
}

/**
 * Only warns of a lost message, since rhea-promise throws a connection's `error` unless the application
 * listens for it.
 */
function report_loss(error: Error, what: string): void {
  warn(`${what}: ${error.message}`);
}

export function as_attached_sender(sender: Sender): Sender {
  return Object.assign(sender, { sendable, send, report_loss });
}
