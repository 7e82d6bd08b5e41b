import { addAbortSignal } from 'node:stream';
import type { Sender } from '../index';
import { connect, type ClientArguments } from './client';
import { describe, Interrupted } from './errors';
import { read_lines } from './lines';
import { show_progress } from './output';

export interface SendArguments extends ClientArguments {
  body?: string;
}

/** The most unsettled messages, which bounds memory if the peer gives credit but no outcomes. */
const MAX_IN_FLIGHT = 10_000;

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

  async send(bodies: string[]): Promise<void> {
    for (const body of bodies) {
      while (!this.sender.sendable() || this.sent - this.accepted >= MAX_IN_FLIGHT) await this.change();
      this.signal.throwIfAborted();
      this.sent++;
      this.sender.deliver({ durable: true, body }).then(this.on_accepted, this.fail);
    }
  }

  async all_accepted(): Promise<void> {
    while (this.accepted < this.sent) await this.change();
  }

  private readonly on_accepted = (): void => {
    this.accepted++;
    this.wake();
  };

  private change(): Promise<void> {
    this.signal.throwIfAborted();
    return new Promise((resolve) => (this.wake = resolve));
  }
}

export async function send(args: SendArguments, interrupt: AbortSignal): Promise<void> {
  await using connection = await connect(args, interrupt);
  const sender = connection.open_sender(args.destination);
  const pipeline = new SendPipeline(sender);
  const { signal } = pipeline;
  const tally = (): string => `${pipeline.sent} sent, ${pipeline.accepted} accepted`;
  const stop = (): void => pipeline.fail(new Interrupted('interrupted'));
  if (interrupt.aborted) stop();
  else interrupt.addEventListener('abort', stop);
  const end_progress = args.body === undefined ? show_progress(tally) : undefined;
  try {
    await sender.opened({ signal });
    const input = args.body === undefined ? read_lines(addAbortSignal(signal, process.stdin)) : [[args.body]];
    try {
      for await (const bodies of input) await pipeline.send(bodies);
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
