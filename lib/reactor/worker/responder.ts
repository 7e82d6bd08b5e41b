import { is_bytes } from '../../codec/builtin_kinds';
import { EncodeError, ReactorError } from '../../codec/errors';
import type { OutgoingMessage } from '../../codec/message';
import { CAN_TRACE } from '../../platform';
import { check_message } from '../../codec/message_mistakes';
import { ERROR_PROPERTY } from '../request/reply_link';
import { senders_of } from '../request/sender_cache';
import { as_part_of_handler } from '../tracing/receiving';
import type { Job, WorkerContext } from './job';
import { Worker } from './worker';

export type ResponderHandler = (
  context: WorkerContext,
) => OutgoingMessage | void | PromiseLike<OutgoingMessage | void>;

/** A requester that takes no replies must not hold a responder up for longer than this. */
const REPLY_TIMEOUT = 10_000;

/** What the requester is told of a failure. The error's own text is private. */
const FAILURE: OutgoingMessage = {
  application_properties: { [ERROR_PROPERTY]: 'amqp:internal-error' },
  body: 'the request could not be handled',
};

/** @internal A worker that sends what its handler returns to each message's `reply_to`. */
export class Responder extends Worker {
  protected override async handle(job: Job): Promise<void> {
    const result = await this.handler(job);
    if (!job.message.reply_to || job.is_aborted) return;
    const is_message = typeof result === 'object' && !Array.isArray(result) && !is_bytes(result);
    // The ids that a reply gets would hide that it has no known field of its own.
    if (is_message && result) check_message(result);
    await this.reply(job, is_message ? (result as OutgoingMessage) : { body: result });
  }

  /** A request that has been answered, even with a failure, must not come again. */
  protected override async on_last_failure(job: Job): Promise<void> {
    if (!job.message.reply_to) return super.on_last_failure(job);
    const reply = (): Promise<void> => this.reply(job, FAILURE);
    await (CAN_TRACE ? as_part_of_handler(job, reply) : reply()).catch(() => {});
    if (job.is_undecided) job.delivery.accept();
  }

  /** Throws only if the reply itself is at fault. Running the handler again would not mend any other failure. */
  private async reply(job: Job, reply: OutgoingMessage): Promise<void> {
    const { reply_to, reply_to_group_id, correlation_id, message_id } = job.message;
    const to = reply_to!.valueOf();
    try {
      const sender = senders_of(this.connection).for_address(to);
      await sender.deliver(
        { group_id: reply_to_group_id, ...reply, to, correlation_id: correlation_id ?? message_id },
        { timeout: REPLY_TIMEOUT },
      );
    } catch (error) {
      const is_too_large =
        error instanceof ReactorError && error.condition === 'amqp:link:message-size-exceeded';
      if (reply !== FAILURE && (error instanceof EncodeError || is_too_large)) throw error;
      if (!job.delivery.stale && !job.is_aborted) this.announce_failure('reply_error', job, error);
    }
  }
}
