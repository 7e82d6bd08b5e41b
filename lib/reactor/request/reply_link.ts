import { is_bytes } from '../../codec/builtin_kinds';
import { to_hex } from '../../codec/bytes';
import type { Message, OutgoingMessage } from '../../codec/message';
import { check_message } from '../../codec/message_mistakes';
import { generate_uuid } from '../../codec/uuid';
import { UNSENT } from '../../engine/delivery';
import { bind_async_context, CAN_TRACE } from '../../platform';
import type { LinkDelivery } from '../delivery';
import { OutcomeUnknownError, RequestError } from '../errors';
import type { MessageContext } from '../events';
import { open_inner_receiver } from '../inner_links';
import type { ReceiverOptions } from '../options';
import { ReceivingLink } from '../receiving_link';
import type { Sender } from '../sender';
import type { Session } from '../session';
import { is_traced, SEND } from '../tracing/channels';
import { Wait, type WaitOptions } from '../wait';

/** The application property by which a responder says that its handler failed. Its name suits JMS. */
export const ERROR_PROPERTY = 'amqp_error_condition';

interface Request {
  readonly wait: Wait<Message>;
  /** The request's delivery and the sender that it is on, once the link for its reply has attached. */
  delivery: LinkDelivery | undefined;
  send(): void;
}

/** @internal A link on which replies arrive, and the requests that wait for them. */
export class ReplyLink extends ReceivingLink {
  /** The address to give as `reply_to`. By default it is that of the peer's source. */
  reply_to: (() => string) | undefined = undefined;
  /** Whether replies wait in a queue while this side is away. If not, they are lost with the attachment. */
  has_lasting_source = false;
  /** The sender that shares this link's session, and whose failure therefore ends this link too. */
  paired_sender: Sender | undefined = undefined;
  /** Every request in flight. Those that wait for this link to attach are in `unsent` too. */
  readonly requests = new Set<Request>();
  private readonly unsent = new Set<Request>();
  private readonly by_id = new Map<string, Request>();
  private last_attachment: object = this.engine.attachment;

  /** Sends a message once replies can come, and resolves with its reply. `sender` is asked for at that time. */
  request(
    sender: () => Sender,
    message: OutgoingMessage,
    options: WaitOptions | undefined,
  ): Promise<Message> {
    if (typeof message !== 'object' || message === null || Array.isArray(message) || is_bytes(message))
      throw new TypeError('a request is a message, such as { body }');
    check_message(message);
    const correlation_id = generate_uuid();
    const fields = { ...message, message_id: message.message_id ?? correlation_id, correlation_id };
    const wait = new Wait<Message>(this, 'a reply', options);
    const request: Request = {
      wait,
      delivery: undefined,
      send: () => {
        const link = sender();
        const reply_to = this.reply_to?.() ?? this.source.address;
        request.delivery = link.send({ ...fields, reply_to }) as LinkDelivery;
        link.await_accepted(request.delivery, undefined).catch((error) => wait.reject(error));
      },
    };
    // The send may wait for this link to attach, and must still belong to the caller's trace.
    if (CAN_TRACE && is_traced(SEND)) request.send = bind_async_context(request.send);
    // Some peers answer with the request's message id, and others with its correlation id.
    const keys = [correlation_id, key_of(fields.message_id)].filter((key) => !this.by_id.has(key));
    for (const key of keys) this.by_id.set(key, request);
    this.requests.add(request);
    this.unsent.add(request);
    wait.on_cancel = (error) => Object.assign(error, { withdrawn: withdraw(request) });
    wait.on_finish = () => {
      for (const key of keys) this.by_id.delete(key);
      this.requests.delete(request);
      this.unsent.delete(request);
    };
    this.check_requests();
    return wait.promise;
  }

  /** A reply that no request waits for, such as one that came too late, is dropped. */
  raise({ message, delivery }: MessageContext): void {
    delivery.accept();
    const wait = this.by_id.get(key_of(message.correlation_id))?.wait;
    const condition = message.application_properties?.[ERROR_PROPERTY]?.valueOf();
    if (typeof condition !== 'string') return wait?.resolve(message);
    wait?.reject(new RequestError('the responder could not handle the request', condition));
  }

  override notify(): void {
    super.notify();
    this.check_requests();
  }

  override announce(event: string): boolean {
    return event !== 'message_error';
  }

  private check_requests(): void {
    const { attachment } = this.engine;
    const ending = this.ending();
    const has_lost_replies = attachment !== this.last_attachment && !this.has_lasting_source;
    this.last_attachment = attachment;
    for (const request of ending || has_lost_replies ? this.requests : []) {
      if (!ending && request.delivery === undefined) continue;
      const loss = this.paired_sender?.failure() ?? this.connection.ending() ?? this.loss();
      request.wait.reject(withdraw(request) ? loss : new OutcomeUnknownError(loss));
    }
    if (this.unsent.size === 0 || !this.is_ready()) return;
    for (const request of this.unsent) {
      this.unsent.delete(request);
      try {
        request.send();
      } catch (error) {
        request.wait.reject(error);
      }
    }
  }
}

/** @internal The options that the connection has for the application's receivers do not apply to this link. */
export function open_reply_link(session: Session, options: ReceiverOptions): ReplyLink {
  const decode = session.get_option('decode') === 'exact' ? 'exact' : 'plain';
  session.options = {
    receiver_options: {},
    credit_window: 1000,
    credit_mode: 'arrived',
    stream: false,
    decode,
  };
  return open_inner_receiver(session, ReplyLink, options);
}

/** Takes a request back if it has not left, and returns whether the peer cannot have it. */
function withdraw({ delivery }: Request): boolean {
  if (delivery === undefined) return true;
  (delivery.link as Sender).engine.cancel(delivery);
  delivery.check_waits();
  return delivery.stale && delivery.progress === UNSENT;
}

function key_of(id: unknown): string {
  const value = id?.valueOf();
  return is_bytes(value) ? to_hex(value) : String(value);
}
