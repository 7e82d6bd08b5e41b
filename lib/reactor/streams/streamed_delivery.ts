import { from_text } from '../../codec/bytes';
import { read_message } from '../../codec/decode_message';
import type { Message } from '../../codec/message';
import { is_accepted, is_outcome, type DeliveryOutcome } from '../../codec/outcomes';
import { Reader } from '../../codec/reader';
import type { StreamObserver } from '../../engine/receiver';
import { BodyReader } from './body_reader';
import { StreamError } from '../errors';
import { SectionSplitter } from './section_splitter';
import { at_end_of_turn, type Bytes } from '../../platform';
import { LinkDelivery } from '../delivery';
import type { StreamContext } from '../events';
import type { ReceivingLink } from '../receiving_link';

/** @internal */
export const STREAM_OBSERVER: StreamObserver = {
  on_fragment: (delivery, pieces, last) => (delivery as StreamedDelivery).on_fragment(pieces, last),
};

/** @internal A delivery whose body goes to the application as it arrives. */
export class StreamedDelivery extends LinkDelivery {
  readonly body: BodyReader = new BodyReader(this);
  /** Whether the peer or the link, rather than the application, ended the body early. */
  cut_short = false;
  private readonly splitter = new SectionSplitter((bytes) => this.on_body(bytes));
  /** The message without its body. It is set when the application is given the delivery. */
  private message: Message | undefined = undefined;
  private has_bytes = false;
  private refused = false;
  /** An outcome that is waiting for the last byte. */
  private apply_at_end: (() => void) | undefined = undefined;
  private settles_at_end = false;
  private wake: (() => void) | undefined = undefined;

  constructor(private readonly receiver: ReceivingLink<any>) {
    super(receiver.engine);
  }

  on_fragment(pieces: Bytes[], last: boolean): void {
    if (this.refused) return last ? this.apply_at_end?.() : undefined;
    if (this.in_transaction) {
      return void this.reject({
        condition: 'amqp:not-implemented',
        description: 'a stream in a transaction',
      });
    }
    try {
      for (const piece of pieces) {
        if (this.format === 0) this.splitter.push(piece);
        else this.on_body(piece);
      }
      if (last) this.finish();
      else this.receiver.engine.hold(this.splitter.others.size);
    } catch (error) {
      this.abort_body(error as Error);
      this.receiver.refuse(this, error);
    }
  }

  /** Fails the body when the delivery goes stale, unless the body has wholly arrived and so can still be read. */
  on_stale(): void {
    if (this.body.complete) return this.body.stop_counting();
    const aborted = this.remote_settled && !this.endpoint.over && !this.receiver.last_failure;
    this.abort_body(aborted ? new StreamError('the sender aborted the message') : this.receiver.loss());
  }

  /** Whether the whole body came and was read, once that is known. An empty one needs no reading. */
  async was_read(): Promise<boolean> {
    const { body } = this;
    while (body.reader !== 'finished' && !(body.complete && !this.has_bytes)) {
      if (body.reader === 'left' || this.stale || this.state !== undefined) return false;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    return !this.cut_short;
  }

  add_unread(bytes: number): void {
    this.receiver.engine.backpressure!.add_unread(bytes);
  }

  on_reader_done(): void {
    this.wake?.();
  }

  protected override apply(settled: boolean, given: DeliveryOutcome | undefined): boolean {
    const { body } = this;
    const state = given ?? this.state;
    if (this.refused && this.settles_at_end && this.receiver.engine.current === this) return false;
    // An early acceptance waits for the last byte, and in a transaction it could then miss the commit.
    if (!body.complete && !this.stale && is_accepted(state?.outcome)) {
      throw new StreamError('a transaction cannot accept a message before its last byte');
    }
    if (!settled && !is_outcome(state)) return super.apply(settled, given);
    if (body.complete) {
      body.stop_counting();
    } else if (is_accepted(state)) {
      return this.put_off_acceptance(settled, state);
    } else {
      this.refused = true;
      body.fail(new StreamError('the message was settled before its end'));
      const { engine } = this.receiver;
      if (engine.current === this && engine.parent.parent.product.stalls_at_early_outcome)
        return this.put_off(settled, state);
      this.apply_at_end = undefined;
    }
    return super.apply(settled, given);
  }

  private put_off_acceptance(settled: boolean, state: DeliveryOutcome | undefined): boolean {
    if (this.refused || this.cut_short) return false;
    const { body } = this;
    // A body that no one reads is dropped, since it would hold the sender back and its last byte would never come.
    at_end_of_turn(() => {
      if (body.reader === 'awaited' && !body.complete)
        body.fail(new StreamError('the message was settled unread'));
    });
    return this.put_off(settled, state);
  }

  private put_off(settled: boolean, state: DeliveryOutcome | undefined): boolean {
    this.state = state;
    this.settles_at_end = settled;
    this.apply_at_end = () => this.apply(settled, state);
    return true;
  }

  private on_body(bytes: Bytes): void {
    if (this.message === undefined) this.announce(this.read_others());
    this.has_bytes ||= bytes.length > 0;
    this.body.push(bytes);
  }

  private finish(): void {
    this.splitter.end();
    // What is left is a footer, or the whole of a message whose body is not binary.
    const rest = this.read_others();
    if (this.message) Object.assign(this.message, rest);
    else if (typeof rest.body === 'string') this.body.push(from_text(rest.body));
    this.body.end();
    if (!this.message) this.announce(rest);
    this.apply_at_end?.();
    this.wake?.();
  }

  private read_others(): Message {
    const reader = this.receiver.reader ?? new Reader();
    return read_message(reader.reset(this.splitter.others.join()));
  }

  private announce(message: Message): void {
    const { receiver, body, format } = this;
    this.message = message;
    const context: StreamContext = { message, delivery: this, body, ...receiver.context() };
    if (format !== 0) context.format = format;
    receiver.raise(context);
  }

  private abort_body(error: Error): void {
    this.cut_short = true;
    if (this.apply_at_end && !this.refused) this.state = this.apply_at_end = undefined;
    this.body.fail(error);
    this.wake?.();
  }
}
