// `connection.request`: every request of a connection shares one link for its reply.

import { ReactorError } from '../../codec/errors';
import { ROLE_SENDER } from '../../codec/link_modes';
import type { Message, OutgoingMessage } from '../../codec/message';
import { warn_ignored } from '../../codec/mistakes';
import type { Connection } from '../connection';
import { inner_session } from '../inner_links';
import { admit_for_request } from '../link_gate';
import type { SenderOptions } from '../options';
import type { Sender } from '../sender';
import { attempt, type WaitOptions } from '../wait';
import { open_reply_link, type ReplyLink } from './reply_link';
import { senders_of } from './sender_cache';

const reply_links = new WeakMap<Connection, ReplyLink>();

/** @internal */
export function request(
  connection: Connection,
  target: SenderOptions | string,
  message: OutgoingMessage,
  options: WaitOptions | undefined,
): Promise<Message> {
  return attempt(options, () => {
    if (!target) throw new TypeError('a request needs an address, or options that name one');
    if (typeof target === 'object' && 'timeout' in target && options?.timeout === undefined)
      warn_ignored('AMQP_IGNORED_OPTION', 'the option timeout', 'it goes in the third argument of request');
    const replies = shared_reply_link(connection);
    const admit = admit_for_request(connection);
    const sender = (): Sender => admit(senders_of(connection).get(target));
    return admit(replies)
      .request(sender, message, options)
      .catch((error: unknown) => Promise.reject(explained(error, replies)));
  });
}

function shared_reply_link(connection: Connection): ReplyLink {
  let link = reply_links.get(connection);
  if (link?.engine.is_wanted) return link;
  const name: unknown = connection.get_option('reply_address');
  const session = inner_session(connection);
  if (!name) {
    link = open_reply_link(session, { source: { dynamic: true } });
  } else if (typeof name !== 'string') {
    throw new TypeError('reply_address must be the name of a queue');
  } else {
    const is_spelt_out = /^\/|:\/\//.test(name);
    link = open_reply_link(session, is_spelt_out ? { source: name } : { queue: name });
    link.reply_to = () => (is_spelt_out ? name : address_of_queue(connection, name));
    link.has_lasting_source = true;
  }
  reply_links.set(connection, link);
  return link;
}

/** The address at which any client of this broker reaches a queue that exists. */
function address_of_queue({ engine: { product } }: Connection, name: string): string {
  const address = product.address?.('queue', name, ROLE_SENDER) ?? name;
  // On such a broker the usual address declares the queue, and fails unless the sender asks for a durable one.
  return product.declares_by_terminus ? `/amq${address}` : address;
}

/** Adds the remedy to the error of a broker that would not make a temporary queue. */
function explained(error: unknown, replies: ReplyLink): unknown {
  const is_refused =
    !replies.has_lasting_source && !replies.source?.address && replies.failure() !== undefined;
  if (!is_refused || replies.connection.ending() || !(error instanceof ReactorError)) return error;
  const description = `the peer gave no temporary queue for replies, so name one in reply_address: ${error.message}`;
  return new ReactorError(description, error.condition, { cause: error });
}
