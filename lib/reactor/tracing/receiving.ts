// Publishes the receiving, the handling and the settlement of messages.

import { is_thenable } from '../../codec/builtin_kinds';
import { ROLE_RECEIVER } from '../../codec/link_modes';
import { is_outcome, type DeliveryOutcome } from '../../codec/outcomes';
import type { PrefetchQueue } from '../consumer/prefetch_queue';
import type { LinkDelivery } from '../delivery';
import type { MessageContext } from '../events';
import type { Receiver } from '../receiver';
import type { WaitOptions } from '../wait';
import { PROCESS, RECEIVE, SETTLE } from './channels';
import type { ProcessRecord, ReceiveRecord, SettleRecord } from './records';

/** @internal Publishes a `receive` from the call until it has its result. */
export async function traced_receive(
  link: object,
  queue: PrefetchQueue,
  options: WaitOptions | undefined,
): Promise<MessageContext | undefined> {
  const record: ReceiveRecord = { link: link as Receiver };
  RECEIVE.start.publish(record);
  try {
    const context = await queue.receive(options);
    if (context) Object.assign(record, { message: context.message, delivery: context.delivery });
    return context;
  } catch (error) {
    record.error = error;
    throw error;
  } finally {
    RECEIVE.end.publish(record);
  }
}

/** @internal Publishes a `try_receive` that has found a message. */
export function trace_taken({ receiver, message, delivery }: MessageContext): void {
  const record: ReceiveRecord = { link: receiver };
  RECEIVE.start.publish(record);
  RECEIVE.end.publish(Object.assign(record, { message, delivery }));
}

/** The latest failed run of the handler for each message. */
const failed_runs = new WeakMap<MessageContext, ProcessRecord>();

function process_record({ receiver, message, delivery }: MessageContext): ProcessRecord {
  return { link: receiver, message, delivery, wrappers: [] };
}

/** @internal Publishes the start of a loop's body. The result publishes its end. */
export function begin_loop_body(context: MessageContext): () => void {
  const record = process_record(context);
  PROCESS.start.publish(record);
  return () => PROCESS.end.publish(record);
}

/**
 * @internal Runs a handler between the start and the end of `process`. If it returns a promise, the end waits for
 * that, and the caller must handle its rejection.
 */
export function trace_handler<T>(context: MessageContext, handler: () => T): T {
  const record = process_record(context);
  const end = (): void => PROCESS.end.publish(record);
  const fail = (error: unknown): void => {
    failed_runs.set(context, record);
    record.error = error ?? new Error('the handler failed');
    end();
  };
  return PROCESS.start.runStores(record, () => {
    try {
      const result = run_wrapped(record, handler);
      if (is_thenable(result)) result.then(end, fail);
      else end();
      return result;
    } catch (error) {
      fail(error);
      throw error;
    }
  });
}

/** @internal Runs what follows from a handler's failure, such as a responder's reply, in that handler's trace. */
export function as_part_of_handler<T>(context: MessageContext, task: () => T): T {
  const record = failed_runs.get(context);
  return record ? run_wrapped(record, task) : task();
}

function run_wrapped<T>({ wrappers }: ProcessRecord, task: () => T): T {
  return wrappers.reduce<() => T>((run, wrapper) => () => wrapper(run), task)();
}

/** @internal Updates a delivery, and publishes a receiver's new outcome, unless the sender will never hear of it. */
export function traced_update(
  delivery: LinkDelivery,
  settled: boolean,
  state: DeliveryOutcome | undefined,
): boolean {
  const previous = outcome_in(delivery.state);
  const effective = delivery.endpoint.update(delivery, settled, state);
  const outcome = outcome_in(delivery.state);
  const is_told = effective && delivery.endpoint.role === ROLE_RECEIVER && !delivery.remote_settled;
  if (is_told && outcome && outcome !== previous)
    SETTLE.publish({ link: delivery.link as Receiver, delivery, outcome } satisfies SettleRecord);
  return effective;
}

/** In a transaction, the outcome is inside the state. */
function outcome_in(state: DeliveryOutcome | undefined): DeliveryOutcome | undefined {
  return state && (is_outcome(state) ? state : state.outcome);
}
