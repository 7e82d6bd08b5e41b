import type { Source, Target } from '../../codec/field_types';
import type { Message, OutgoingMessage } from '../../codec/message';
import { generate_uuid } from '../../codec/uuid';
import { flattened } from '../../network/option_checks';
import type { Connection } from '../connection';
import { LinkError } from '../errors';
import { inner_session, open_inner_sender } from '../inner_links';
import { admit_for_request } from '../link_gate';
import { check_names } from '../mistakes/argument_mistakes';
import { REQUESTER_OPTIONS } from '../mistakes/option_names';
import type { LinkOptions } from '../options';
import type { Sender } from '../sender';
import { attempt, type WaitOptions } from '../wait';
import { open_reply_link, type ReplyLink } from './reply_link';

/** Any option of a link that is not named here goes to both links. */
export interface RequesterOptions extends LinkOptions {
  /** Where requests go. */
  target?: Target | string;
  /** Where replies come from. Default: a temporary queue. */
  source?: Source | string;
  /** What each request gives as its `reply_to`. Default: the address at which this side receives. */
  reply_to?: string;
}

/** A pair of links, for requests and their replies. It attaches at the first request, and again when it must. */
export class Requester {
  private readonly options: RequesterOptions;
  private links: { requests: Sender; replies: ReplyLink } | undefined = undefined;
  private is_closed = false;

  /** @internal */
  constructor(
    readonly connection: Connection,
    options: RequesterOptions | string,
  ) {
    const given = typeof options === 'string' ? { target: options } : flattened(options ?? {});
    check_names(given, REQUESTER_OPTIONS);
    if (!(given.target ?? given.queue ?? given.topic)) throw new TypeError('a requester needs a target');
    // Options may hold secrets, which a logger must not come to.
    Object.defineProperty(this, 'options', { writable: true, enumerable: false });
    this.options = given;
  }

  /** Sends a message, and resolves with the reply. */
  request(message: OutgoingMessage, options?: WaitOptions): Promise<Message> {
    return attempt(options, () => {
      if (this.is_closed) throw new LinkError({ description: 'the requester is closed' }, undefined);
      const { requests, replies } = this.attached();
      const admit = admit_for_request(this.connection);
      admit(requests);
      return admit(replies).request(() => requests, message, options);
    });
  }

  /** Closes both links. Requests that are in flight reject. */
  close(): void {
    this.is_closed = true;
    this.links?.replies.session.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
    await this.links?.replies.session[Symbol.asyncDispose]();
  }

  private attached(): { requests: Sender; replies: ReplyLink } {
    if (this.links?.requests.engine.is_wanted && this.links.replies.engine.is_wanted) return this.links;
    this.links?.replies.session.close();
    const { target, queue, topic, source = { dynamic: true }, reply_to, ...shared } = this.options;
    // A node that is both ends, as a management node is, finds the link for a reply by this side's address.
    const is_paired = address_of(source) !== undefined && address_of(source) === address_of(target);
    const own_address = is_paired ? (reply_to ?? generate_uuid()) : undefined;
    const session = inner_session(this.connection);
    const requests = open_inner_sender(session, { ...shared, target, queue, topic, source: own_address });
    const replies = open_reply_link(session, { ...shared, source, target: own_address });
    const address = reply_to ?? own_address ?? address_of(source);
    if (address !== undefined) replies.reply_to = () => address;
    replies.paired_sender = requests;
    for (const { engine } of [requests, replies]) engine.end_with_transport();
    return (this.links = { requests, replies });
  }
}

function address_of(terminus: Target | string | undefined): string | undefined {
  return typeof terminus === 'string' ? terminus : (terminus?.address ?? undefined);
}
