// The controller's side of local transactions (part 4).

import * as definitions from '../../codec/definitions';
import { error_text, type AmqpError, type ReactorError } from '../../codec/errors';
import type { OutgoingMessage } from '../../codec/message';
import { ACCEPTED, RELEASED, type DeliveryOutcome } from '../../codec/outcomes';
import type { ModifiedFields } from '../../codec/field_types';
import type { Bytes } from '../../platform';
import { DeliveryError, OutcomeUnknownError, TransactionError } from '../errors';
import { attempt, bounded, type WaitOptions, type WaitOwner } from '../wait';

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
  /** Resolves when `done` is true at a `notify`, or when the coordinator is out of reach. */
  until(done: () => boolean): Promise<void>;
  notify(): void;
  checked_error(error: AmqpError | undefined): AmqpError | undefined;
  /** Sends a message in the given state. */
  post(sender: S, message: OutgoingMessage, state: DeliveryOutcome, options?: WaitOptions): D;
  /** Resolves when the coordinator has accepted a posted message. */
  accepted(delivery: D, options?: WaitOptions): Promise<D>;
  /** Stops a message that has not wholly left. */
  withdraw(delivery: D): void;
  /** Makes the detach of a delivery's link wait for the discharge, if the coordinator needs that. */
  keep_attached(delivery: D): void;
  /** Whether the coordinator may have dropped a delivery from its transaction, since its link has ended. */
  is_taken_back(delivery: D): boolean;
  /** Throws unless this is a message received whole on the same connection. */
  check_received(delivery: D): void;
}

export const ROLLBACK = 'amqp:transaction:rollback';

type Ending = 'committed' | 'rolled back' | 'in doubt';

export class Transaction<S, D extends Enlistable> {
  /** The coordinator's name for it. */
  readonly id: Bytes;
  private phase: 'open' | 'discharging' | Ending = 'open';
  private readonly control: ControlLink<S, D>;
  private readonly posting = new Set<D>();
  private readonly retired = new Map<D, DeliveryOutcome>();
  /** Why a part of the work failed. What is left must then not commit. */
  private failure: Error | undefined;
  /** Set once the coordinator has been told to commit or to roll back. There is then no way back. */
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

  /** Sends a message that takes effect on commit. If this rejects so will `commit`, so it need not be awaited. */
  send(sender: S, message: OutgoingMessage, options?: WaitOptions): Promise<D> {
    return attempt(undefined, () => {
      this.require_open();
      const result = this.post(sender, message, options);
      result.catch(() => {});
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
    return this.retire(delivery, definitions.rejected.create({ error: this.control.checked_error(error) }));
  }

  modified(delivery: D, parameters?: ModifiedFields): boolean {
    return this.retire(delivery, definitions.modified.create(parameters));
  }

  /** Makes all of the work take effect, or rejects. A timeout or an abort ends only the wait. */
  commit(options?: WaitOptions): Promise<void> {
    return bounded(this.control, 'a commit', options, () => {
      this.require_open();
      return this.commit_when_posted();
    });
  }

  /** Undoes the work, and releases the messages that it had settled. It succeeds after a lost connection. */
  rollback(options?: WaitOptions): Promise<void> {
    return bounded(this.control, 'a rollback', options, async () => {
      this.fail(new TransactionError('rollback was called'));
      await (this.discharge ??= this.run_rollback()).catch(() => {});
      if (this.phase !== 'rolled back') throw new TransactionError(`the transaction is ${this.phase}`);
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.discharge) await this.rollback({ timeout: this.control.close_timeout }).catch(() => {});
  }

  private state(outcome: DeliveryOutcome | undefined): DeliveryOutcome {
    return definitions.transactional_state.create({ txn_id: this.id, outcome });
  }

  private async post(sender: S, message: OutgoingMessage, options: WaitOptions | undefined): Promise<D> {
    let delivery: D | undefined;
    try {
      const lost = this.control.ending();
      if (lost) throw rolled_back(lost);
      this.posting.add((delivery = this.control.post(sender, message, this.state(undefined), options)));
      return await this.control.accepted(delivery, options);
    } catch (error) {
      if (delivery) this.control.withdraw(delivery);
      this.fail(error as Error);
      throw error;
    } finally {
      if (this.posting.delete(delivery!) && this.posting.size === 0) this.control.notify();
    }
  }

  private fail(error: Error): void {
    this.failure ??= error;
    this.control.notify();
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
      this.control.keep_attached(delivery);
      return true;
    }
    const hint = delivery.state ? ': it has an outcome already, perhaps from autoaccept' : '';
    this.fail(new TransactionError(`a delivery could not be settled in the transaction${hint}`));
    return false;
  }

  /** A coordinator would commit without a message that it has refused, or that has not reached it. */
  private async commit_when_posted(): Promise<void> {
    this.phase = 'discharging';
    await this.control.until(() => this.posting.size === 0 || this.failure !== undefined);
    if ([...this.retired.keys()].some((delivery) => this.control.is_taken_back(delivery)))
      this.fail(new TransactionError('the link of a delivery ended before the commit'));
    const failure = this.control.ending() ?? this.failure;
    await (this.discharge ??= failure ? this.run_rollback() : this.run_commit());
    if (failure) throw rolled_back(failure);
  }

  private async run_commit(): Promise<void> {
    let outcome: DeliveryOutcome | undefined;
    try {
      outcome = await this.request_discharge(false);
    } catch (error) {
      const in_doubt =
        error instanceof OutcomeUnknownError && !error.condition?.startsWith('amqp:transaction:');
      this.finish(in_doubt ? 'in doubt' : 'rolled back');
      throw in_doubt ? error : rolled_back(error as Error);
    }
    if (outcome instanceof definitions.accepted) return this.finish('committed');
    if (!(outcome instanceof definitions.rejected)) {
      this.finish('in doubt');
      throw new OutcomeUnknownError(new DeliveryError(outcome));
    }
    this.finish('rolled back');
    throw refusal('the transaction was rolled back', outcome.error);
  }

  private async run_rollback(): Promise<void> {
    this.phase = 'discharging';
    for (const delivery of this.posting) this.control.withdraw(delivery);
    // However this fails, the transaction can no longer commit.
    await this.request_discharge(true).catch(() => {});
    this.finish('rolled back');
  }

  private request_discharge(fail: boolean): Promise<DeliveryOutcome | undefined> {
    return this.control.request(definitions.discharge.create({ txn_id: this.id, fail }));
  }

  private finish(phase: Ending): void {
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
    `the transaction was rolled back: ${error_text(cause)}`,
    cause.condition ?? ROLLBACK,
    { cause },
  );
}
