// What the applications at both ends saw of each message and promise, and what must be true of that.

import { AbortError, DeliveryError, OutcomeUnknownError, ReactorError, TimeoutError } from '../../lib';
import { TAKES_ABORT } from '../../lib/engine/reattachment';
import type { Report } from './report';

export const SOURCE_FAILED = new Error('the source of the stream failed');

const kind_of = (outcome) => outcome?.constructor.composite_type;

export class Entry {
  arrivals = 0;
  /** Whether the receiver has had all of the body. */
  complete = false;
  /** The outcomes that the receiver gave, one for each arrival at most. */
  readonly verdicts: string[] = [];
  readonly events: string[] = [];
  /** How the sender's promise ended. */
  end: { outcome?: string; error?: any } | undefined;
  presettled = false;
  streamed = false;

  constructor(
    readonly id: number,
    readonly sender,
    readonly body: Buffer,
  ) {}
}

export class Journal {
  readonly entries: Entry[] = [];
  /** The names of the links that have been opened again. */
  readonly reopened = new Set<string>();
  /** The senders that may have detached and attached again, to give up a stream. */
  private readonly reattached = new Set();
  private readonly receivers = new Map();
  private readonly pending = new Set<{ what: string }>();
  /** For each sender, the last message to arrive on each transport. */
  private readonly latest = new Map<unknown, number[]>();

  constructor(private readonly report: Report) {}

  add(sender, size: number) {
    const id = this.entries.length;
    this.entries.push(new Entry(id, sender, Buffer.alloc(size, `${id} of ${size},`)));
    this.report.count('messages');
    return this.entries[id];
  }

  /** Follows a promise, which may only reject with an error of ours. */
  watch(what: string, promise: Promise<any>) {
    const wait = { what };
    this.pending.add(wait);
    this.report.count('promises');
    promise
      .catch((error) => {
        this.report.check(error instanceof ReactorError || error === SOURCE_FAILED, `${what}: ${error}`);
      })
      .then(() => this.pending.delete(wait));
  }

  watch_delivery(entry: Entry, promise: Promise<any>) {
    this.watch(`the outcome of message ${entry.id}`, promise);
    promise.then(
      (result) => (entry.end = { outcome: result?.link ? 'accepted' : kind_of(result) }),
      (error) =>
        (entry.end = error instanceof DeliveryError ? { outcome: kind_of(error.outcome) } : { error }),
    );
  }

  on_failed_stream(sender) {
    const is_offered = [sender.offered_capabilities].flat().includes(TAKES_ABORT);
    if (is_offered || !sender.options.source) return;
    this.reattached.add(sender);
    this.reopened.add(sender.name);
  }

  on_sender_event(event: string, delivery) {
    this.entries[Number(delivery.tag)].events.push(event);
  }

  /** Only a new transport may go back to a message that came before. An old one may still be being read. */
  on_arrival(id: number, transport: number, receiver) {
    const entry = this.entries[id];
    // A link that is opened again gets a new receiver, while the old one may still hold settled messages.
    if (this.reopened.has(receiver.name) && this.receivers.get(entry.sender) !== receiver)
      this.latest.delete(entry.sender);
    this.receivers.set(entry.sender, receiver);
    const latest = this.latest.get(entry.sender) ?? [];
    const rivals = entry.arrivals++ === 0 ? latest.slice(0, transport + 1) : [latest[transport]];
    this.check(entry, !rivals.some((other) => other >= id), `came after message ${rivals}`);
    latest[transport] = id;
    this.latest.set(entry.sender, latest);
    return entry;
  }

  on_body(entry: Entry, body: Buffer) {
    this.check(entry, body.equals(entry.body), 'was damaged');
    if (entry.complete && this.check(entry, entry.sender.get_option('resend_unsettled'), 'came twice'))
      this.report.count('resent');
    entry.complete = true;
  }

  check_promises(pattern: RegExp) {
    for (const { what } of this.pending) this.report.check(!pattern.test(what), `still waiting for ${what}`);
  }

  /** The flags say whether any transport has been cut, and whether any endpoint has been closed or failed. */
  check_endings({ has_cut, has_closed, has_failed }) {
    for (const entry of this.entries) {
      const reattached = this.reattached.has(entry.sender);
      const undisturbed = !has_cut && !has_closed && !reattached;
      const { outcome, error } = entry.end ?? {};
      const outcomes = entry.events.filter((event) => event !== 'settled');
      const given_up =
        error instanceof AbortError || error instanceof TimeoutError || error === SOURCE_FAILED;
      this.check(entry, outcomes.length <= 1, `had the outcomes ${outcomes}`);
      this.check(entry, entry.events.length - outcomes.length <= 1, 'was settled twice');
      if (error && !given_up) {
        const { sender, streamed } = entry;
        const survives_cuts =
          sender.get_option('resend_unsettled') &&
          !sender.connection.is_server &&
          !streamed &&
          sender.options.source &&
          !sender.session.is_itself_closed();
        const was_overdue = reattached && error instanceof OutcomeUnknownError;
        const has_reason = has_closed || was_overdue || (has_cut && !survives_cuts);
        this.check(entry, has_reason, `failed for no reason: ${error}`);
        this.check(entry, outcomes.length === 0, `was ${outcomes}, and also failed: ${error}`);
      }
      if (error && !(error instanceof OutcomeUnknownError) && (!given_up || error.withdrawn))
        this.check(entry, !entry.complete, `arrived, though its sender was told: ${error}`);
      if (error) continue;
      if (undisturbed) this.check(entry, entry.arrivals === 1, `arrived ${entry.arrivals} times`);
      const left_settled = entry.sender.local.attach.snd_settle_mode === 1;
      if (left_settled && !has_cut && !has_failed)
        this.check(entry, entry.arrivals === 1, 'left settled, and was dropped');
      if (entry.presettled) continue;
      // A consumer that closes releases what it has prefetched.
      const given = entry.verdicts.includes(outcome) || (outcome === 'released' && !undisturbed);
      this.check(entry, given, `was ${outcome}, but given ${entry.verdicts}`);
      this.check(entry, outcomes[0] === outcome, `was ${outcome}, but raised ${outcomes}`);
    }
  }

  private check(entry: Entry, holds, fault: string) {
    return this.report.check(holds, `message ${entry.id} ${fault}`);
  }
}
