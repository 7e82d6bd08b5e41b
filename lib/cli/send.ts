import type { OutgoingMessage, Sender } from '../index';
import { connect, opened, type ClientArguments } from './client';
import { line_messages, one_message, type MessageArguments } from './compose';
import { describe, Interrupted } from './errors';
import { show_progress, waiting_for } from './output';

export type SendArguments = ClientArguments & MessageArguments;

/** The most unsettled messages, which bounds memory if the peer gives credit but no outcomes. */
const MAX_IN_FLIGHT = 10_000;

const ROOM = 'room: the queue or the broker is full, or the address has no consumer';
const OUTCOMES = 'the server to accept what was sent; it may have no room';

/** Keeps many messages in flight, and stops at the first that is not accepted. */
class SendPipeline {
  sent = 0;
  accepted = 0;
  private readonly failure = new AbortController();
  readonly signal = this.failure.signal;
  private wake = (): void => {};

  constructor(private readonly sender: Sender) {
    sender.on('sendable', () => this.wake());
    sender.closed().then(() => this.fail(new Error('the peer closed the link')), this.fail);
  }

  readonly fail = (error: unknown): void => {
    this.failure.abort(error);
    this.wake();
  };

  async send(messages: Iterable<OutgoingMessage>): Promise<void> {
    for (const message of messages) {
      while (this.sent - this.accepted >= MAX_IN_FLIGHT) await this.change(OUTCOMES);
      while (!this.sender.sendable()) await this.change(ROOM);
      this.signal.throwIfAborted();
      this.sent++;
      this.sender.deliver({ durable: true, ...message }).then(this.on_accepted, this.fail);
    }
  }

  async all_accepted(): Promise<void> {
    while (this.accepted < this.sent) await this.change(OUTCOMES);
  }

  private readonly on_accepted = (): void => {
    this.accepted++;
    this.wake();
  };

  private change(awaited: string): Promise<void> {
    this.signal.throwIfAborted();
    return waiting_for(awaited, new Promise((resolve) => (this.wake = resolve)));
  }
}

export async function send(args: SendArguments, interrupt: AbortSignal): Promise<void> {
  const by_line = args.body === undefined && args.file === undefined;
  // A single message is read first, so that a mistake in it leaves no new queue on the broker.
  const single = by_line ? undefined : await one_message(args, interrupt);
  await using connection = await connect(args, interrupt);
  const sender = connection.open_sender(args.destination);
  const pipeline = new SendPipeline(sender);
  const { signal } = pipeline;
  const tally = (): string => `${pipeline.sent} sent, ${pipeline.accepted} accepted`;
  const stop = (): void => pipeline.fail(new Interrupted('interrupted'));
  if (interrupt.aborted) stop();
  else interrupt.addEventListener('abort', stop);
  const end_progress = by_line ? show_progress(tally) : undefined;
  try {
    await opened(sender, signal);
    const input = single ? [[single]] : line_messages(args, signal);
    try {
      for await (const messages of input) await pipeline.send(messages);
    } finally {
      await pipeline.all_accepted();
    }
  } catch (thrown) {
    const error = signal.aborted ? signal.reason : thrown;
    const text = pipeline.sent > 0 ? `${describe(error)}; ${tally()}` : describe(error);
    throw error instanceof Interrupted ? new Interrupted(text) : new Error(text);
  } finally {
    end_progress?.();
  }
}
