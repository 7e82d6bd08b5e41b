// The controller's side of local transactions (part 4).

import * as definitions from '../codec/definitions';
import type { AmqpError, ReactorError } from '../codec/errors';
import type { OutgoingMessage } from '../codec/message';
import { ACCEPTED, RELEASED, type DeliveryOutcome } from '../codec/outcomes';
import type { ModifiedFields } from '../codec/shapes';
import type { Bytes } from '../platform';
import { OutcomeUnknownError, TransactionError } from './errors';
import { attempt, bounded, type WaitOptions, type WaitOwner } from './wait';

/** What a transaction needs of a delivery. */
export interface Enlistable {
  readonly stale: boolean;
  readonly state?: DeliveryOutcome;
  update(settled: boolean, state?: unknown): boolean;
}

/** What a transaction needs of its link to the coordinator. `S` is a sender and `D` a delivery. */
export interface ControlLink<S, D> extends WaitOwner {
  readonly close_timeout: number | undefined;
  /** Sends a declare or a discharge, after every disposition given so far. Resolves with its outcome. */
  request(body: unknown): Promise<DeliveryOutcome | undefined>;
  /** Why the coordinator is out of reach, if it is. It has then rolled its transactions back. */
  ending(): ReactorError | undefined;
  /** Sends a message in the given state. */
  post(sender: S, message: OutgoingMessage, state: DeliveryOutcome, options?: WaitOptions): [D, Promise<D>];
  /** Stops a message that has not wholly left. */
  withdraw(delivery: D): void;
  /** Throws unless this is a message received whole on the same connection. */
  check_received(delivery: D): void;
}

const ROLLBACK = 'amqp:transaction:rollback';

export class Transaction<S, D extends Enlistable> {
  /** The coordinator's name for it. */
  readonly id: Bytes;
  private phase: 'open' | 'discharging' | 'committed' | 'rolled back' | 'in doubt' = 'open';
  private readonly control: ControlLink<S, D>;
  private readonly posting = new Map<D, Promise<void>>();
  private readonly retired = new Map<D, DeliveryOutcome>();
  /** Why a part of the work failed. What is left must then not commit. */
  private failure: Error | undefined;
  private discharge: Promise<void> | undefined;

  private constructor(control: ControlLink<S, D>, id: Bytes) {
    this.control = control;
    this.id = id;
  }

  /** @internal */
  static async declare<S, D extends Enlistable>(control: ControlLink<S, D>): Promise<Transaction<S, D>> {
    const outcome = await control.request(definitions.declare.create());
    if (outcome instanceof definitions.declared) return new Transaction(control, outcome.txn_id);
    throw refusal('the transaction was not declared', outcome?.error);
  }

  /** Whether work can still be added. */
  is_open(): boolean {
    return this.phase === 'open' && !this.control.ending();
  }

  /** Sends a message that takes effect on commit. If this rejects, so will `commit`. */
  send(sender: S, message: OutgoingMessage, options?: WaitOptions): Promise<D> {
    return attempt(undefined, () => {
      this.require_open();
      const [delivery, result] = this.post(sender, message, options);
      const done = result.then(
        () => {},
        (error: Error) => void (this.failure ??= error),
      );
      this.posting.set(delivery, done);
      void done.then(() => this.posting.delete(delivery));
      return result;
    });
  }

  accept(delivery: D): boolean {
    return this.retire(delivery, ACCEPTED);
  }

  release(delivery: D): boolean {
    return this.retire(delivery, RELEASED);
  }

  reject(delivery: D, error?: AmqpError): boolean {
    return this.retire(delivery, definitions.rejected.create({ error }));
  }

  modified(delivery: D, parameters?: ModifiedFields): boolean {
    return this.retire(delivery, definitions.modified.create(parameters));
  }

  /** Makes all of the work take effect, or rejects. A timeout or an abort ends only the wait. */
  commit(options?: WaitOptions): Promise<void> {
    return bounded(this.control, 'a commit', options, () => {
      this.require_open();
      return (this.discharge = this.run_commit());
    });
  }

  /** Undoes the work, and releases the messages that it had settled. It succeeds after a lost connection. */
  rollback(options?: WaitOptions): Promise<void> {
    return bounded(this.control, 'a rollback', options, async () => {
      await (this.discharge ??= this.run_rollback()).catch(() => {});
      if (this.phase !== 'rolled back') throw new TransactionError(`the transaction is ${this.phase}`);
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.phase === 'open') await this.rollback({ timeout: this.control.close_timeout }).catch(() => {});
  }

  private state(outcome: DeliveryOutcome | undefined): DeliveryOutcome {
    return definitions.transactional_state.create({ txn_id: this.id, outcome });
  }

  private post(sender: S, message: OutgoingMessage, options: WaitOptions | undefined): [D, Promise<D>] {
    const lost = this.control.ending();
    if (lost) throw rolled_back(lost);
    try {
      return this.control.post(sender, message, this.state(undefined), options);
    } catch (error) {
      this.failure ??= error as Error;
      throw error;
    }
  }

  private require_open(): void {
    if (this.phase !== 'open') throw new TransactionError(`the transaction is ${this.phase}`);
  }

  /** The delivery stays unsettled until the discharge, so that a rollback can still release it. */
  private retire(delivery: D, outcome: DeliveryOutcome): boolean {
    this.require_open();
    this.control.check_received(delivery);
    const usable = delivery.state === undefined && !delivery.stale && !this.control.ending();
    if (usable && delivery.update(false, this.state(outcome))) {
      this.retired.set(delivery, outcome);
      return true;
    }
    this.failure ??= new TransactionError('a delivery could not be settled in the transaction');
    return false;
  }

  private async run_commit(): Promise<void> {
    this.phase = 'discharging';
    await Promise.all(this.posting.values());
    const failure = this.control.ending() ?? this.failure;
    if (failure) {
      await this.run_rollback();
      throw rolled_back(failure);
    }

    let outcome: DeliveryOutcome | undefined;
    try {
      outcome = await this.control.request(definitions.discharge.create({ txn_id: this.id, fail: false }));
    } catch (error) {
      const in_doubt =
        error instanceof OutcomeUnknownError && !error.condition?.startsWith('amqp:transaction:');
      this.finish(in_doubt ? 'in doubt' : 'rolled back');
      throw in_doubt ? error : rolled_back(error as Error);
    }
    if (outcome instanceof definitions.accepted) return this.finish('committed');
    this.finish('rolled back');
    throw refusal('the transaction was rolled back', outcome?.error);
  }

  private async run_rollback(): Promise<void> {
    this.phase = 'discharging';
    for (const delivery of this.posting.keys()) this.control.withdraw(delivery);
    // However this fails, the transaction can no longer commit.
    const discharge = definitions.discharge.create({ txn_id: this.id, fail: true });
    await this.control.request(discharge).catch(() => {});
    this.finish('rolled back');
  }

  private finish(phase: 'committed' | 'rolled back' | 'in doubt'): void {
    this.phase = phase;
    for (const [delivery, outcome] of this.retired)
      delivery.update(true, phase === 'committed' ? outcome : RELEASED);
    this.retired.clear();
  }
}

function refusal(what: string, error: AmqpError | undefined): TransactionError {
  const description = error?.description ? `${what}: ${error.description}` : what;
  return new TransactionError(description, error?.condition ?? ROLLBACK, { info: error?.info });
}

function rolled_back(cause: Error & AmqpError): TransactionError {
  return new TransactionError(
    `the transaction was rolled back: ${cause.message}`,
    cause.condition ?? ROLLBACK,
    { cause },
  );
}
