// The controller's side of local transactions (part 4).

import * as definitions from '../../codec/definitions';
import { error_text, type AmqpError } from '../../codec/errors';
import type { OutgoingMessage } from '../../codec/message';
import { ACCEPTED, RELEASED, type DeliveryOutcome } from '../../codec/outcomes';
import type { ModifiedFields } from '../../codec/field_types';
import { ROLE_RECEIVER } from '../../codec/link_modes';
import { keeps_retired } from '../../engine/product_quirks';
import type { Bytes } from '../../platform';
import { LinkDelivery, type Delivery } from '../delivery';
import { checked_error } from '../endpoint';
import { DeliveryError, OutcomeUnknownError, TransactionError } from '../errors';
import type { Receiver } from '../receiver';
import { Sender } from '../sender';
import { StreamedDelivery } from '../streams/streamed_delivery';
import { attempt, bounded, check_wait, type WaitOptions } from '../wait';
import type { Controller } from './controller';
import { ROLLBACK } from './refusals';
import { SessionClaim } from './session_claim';

type Ending = 'committed' | 'rolled back' | 'in doubt';

/** Sends and settlements that take effect together or not at all. */
export class Transaction {
  /** The id that the coordinator gave the transaction. */
  readonly id: Bytes;
  private phase: 'open' | 'discharging' | Ending = 'open';
  private readonly controller: Controller;
  /** The controller's link, which holds this transaction's waits. */
  private readonly link: Sender;
  /** The messages sent in the transaction that the coordinator has yet to accept. */
  private readonly posting = new Set<LinkDelivery>();
  /** The received messages that the transaction settles, each with the outcome that a commit gives it. */
  private readonly retired = new Map<LinkDelivery, DeliveryOutcome>();
  /** Why a part of the work failed. Once this is set, a commit rolls back. */
  private failure: Error | undefined;
  /** Set once the coordinator has been told to commit or to roll back. There is then no way back. */
  private discharge: Promise<void> | undefined;
  /** Set only where the broker mixes transactions up. */
  private readonly claim: SessionClaim | undefined;

  private constructor(controller: Controller, id: Bytes, claim: SessionClaim | undefined) {
    this.claim = claim;
    this.controller = controller;
    this.link = controller.link;
    this.id = id;
  }

  /** @internal */
  static async declare(controller: Controller): Promise<Transaction> {
    const { link } = controller;
    const { engine } = link.connection;
    let claim: SessionClaim | undefined;
    const begin_claim = (): Promise<void> => (claim = new SessionClaim(link)).begin();
    try {
      // The claim comes first, since even the rollback of a refused transaction would disturb the other.
      if (engine.product.mixes_transactions) await begin_claim();
      const outcome = await controller.request(definitions.declare.create());
      if (!(outcome instanceof definitions.declared))
        throw refusal('the transaction was not declared', outcome?.error);
      // Before the peer's open, nothing said which broker it was.
      if (engine.product.mixes_transactions && !claim) await begin_claim();
      return new Transaction(controller, outcome.txn_id, claim);
    } catch (error) {
      claim?.end();
      throw error;
    }
  }

  /** Whether work can still be added. */
  is_open(): boolean {
    return this.phase === 'open' && !this.controller.ending();
  }

  /** Sends a message that takes effect on commit. If this rejects so will `commit`, so it need not be awaited. */
  send(sender: Sender, message: OutgoingMessage, options?: WaitOptions): Promise<Delivery> {
    return attempt(undefined, () => {
      this.require_open();
      const result = this.post(sender, message, options);
      result.catch(() => {});
      return result;
    });
  }

  accept(delivery: Delivery): boolean {
    return this.retire(delivery, ACCEPTED);
  }

  release(delivery: Delivery): boolean {
    return this.retire(delivery, RELEASED);
  }

  reject(delivery: Delivery, error?: AmqpError): boolean {
    return this.retire(delivery, definitions.rejected.create({ error: checked_error(error) }));
  }

  modified(delivery: Delivery, parameters?: ModifiedFields): boolean {
    return this.retire(delivery, definitions.modified.create(parameters));
  }

  /** Makes all of the work take effect, or rejects. A timeout or an abort ends only the wait. */
  commit(options?: WaitOptions): Promise<void> {
    return bounded(this.link, 'a commit', options, () => {
      this.require_open();
      return this.end_with(this.commit_when_posted());
    });
  }

  /** Undoes the work, and releases the messages that it had settled. It succeeds after a lost connection. */
  rollback(options?: WaitOptions): Promise<void> {
    return bounded(this.link, 'a rollback', options, async () => {
      this.fail(new TransactionError('rollback was called'));
      await this.end_with((this.discharge ??= this.run_rollback())).catch(() => {});
      if (this.phase !== 'rolled back') throw new TransactionError(`the transaction is ${this.phase}`);
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.discharge) await this.rollback({ timeout: this.link.close_timeout }).catch(() => {});
  }

  /** Whether the coordinator may drop a received message from the transaction if the message's link ends. */
  private get needs_links(): boolean {
    return !keeps_retired(this.link.remote.attach);
  }

  private end_with(ending: Promise<void>): Promise<void> {
    if (this.claim) this.claim.ending = ending;
    return ending;
  }

  private state(outcome: DeliveryOutcome | undefined): DeliveryOutcome {
    return definitions.transactional_state.create({ txn_id: this.id, outcome });
  }

  private async post(
    sender: Sender,
    message: OutgoingMessage,
    options: WaitOptions | undefined,
  ): Promise<Delivery> {
    let delivery: LinkDelivery | undefined;
    try {
      const lost = this.controller.ending();
      if (lost) throw rolled_back(lost);
      if (options !== undefined) check_wait(options);
      if (!(sender instanceof Sender) || sender.connection !== this.link.connection) {
        throw new TypeError('a transaction sends through a sender of its own connection');
      }
      this.claim?.add(sender.session, false);
      delivery = sender.send(message) as LinkDelivery;
      delivery.state = this.state(undefined);
      this.posting.add(delivery);
      return await sender.await_accepted(delivery, options);
    } catch (error) {
      if (delivery) withdraw(delivery);
      this.fail(error as Error);
      throw error;
    } finally {
      if (this.posting.delete(delivery!) && this.posting.size === 0) this.link.notify();
    }
  }

  private fail(error: Error): void {
    this.failure ??= error;
    this.link.notify();
  }

  private require_open(): void {
    if (this.phase !== 'open') throw new TransactionError(`the transaction is ${this.phase}`);
  }

  /** The delivery stays unsettled until the discharge, so that a rollback can still release it. */
  private retire(delivery: Delivery, outcome: DeliveryOutcome): boolean {
    this.require_open();
    if (
      !(delivery instanceof LinkDelivery) ||
      delivery.endpoint.role !== ROLE_RECEIVER ||
      delivery.link.connection !== this.link.connection
    ) {
      throw new TypeError('a transaction settles deliveries that were received on its own connection');
    }
    if (delivery instanceof StreamedDelivery && !delivery.body.complete) {
      throw new TypeError('a stream can join a transaction only after its last byte');
    }
    const usable = delivery.state === undefined && !delivery.stale && !this.controller.ending();
    const link = delivery.link as Receiver;
    try {
      if (usable && outcome === ACCEPTED) this.claim?.add(link.session, true);
    } catch (error) {
      // This throws, since a loop or a handler that went on would accept the message outside the transaction.
      this.fail(error as Error);
      throw error;
    }
    outcome = link.engine.usable_state(outcome);
    if (usable && delivery.update(false, this.state(outcome))) {
      this.retired.set(delivery, outcome);
      if (this.needs_links) link.keep_attached_for(delivery);
      return true;
    }
    const hint = delivery.state ? ': it has an outcome already, perhaps from autoaccept' : '';
    this.fail(new TransactionError(`a delivery could not be settled in the transaction${hint}`));
    return false;
  }

  /**
   * Waits until every message has been accepted, since a coordinator would commit without one that it has
   * refused or not yet received.
   */
  private async commit_when_posted(): Promise<void> {
    this.phase = 'discharging';
    await this.link.watch<void>('a commit', undefined, (wait) => {
      if (this.posting.size === 0 || this.failure !== undefined || this.controller.ending()) wait.resolve();
    });
    if (
      this.needs_links &&
      [...this.retired.keys()].some(({ stale, endpoint }) => stale || endpoint.parent.closing)
    )
      this.fail(new TransactionError('the link of a delivery ended before the commit'));
    const failure = this.controller.ending() ?? this.failure;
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
    for (const delivery of this.posting) withdraw(delivery);
    // However this fails, the transaction can no longer commit.
    await this.request_discharge(true).catch(() => {});
    this.finish('rolled back');
  }

  private request_discharge(fail: boolean): Promise<DeliveryOutcome | undefined> {
    return this.controller.request(definitions.discharge.create({ txn_id: this.id, fail }));
  }

  private finish(phase: Ending): void {
    this.phase = phase;
    this.claim?.end();
    const { transacts_only_accepted } = this.link.connection.engine.product;
    for (const [delivery, outcome] of this.retired) {
      if (phase !== 'committed') {
        delivery.update(true, RELEASED);
      } else if (transacts_only_accepted) {
        // Artemis and ActiveMQ Classic settle what they have accepted, and have yet to apply any other outcome.
        delivery.update(true, outcome);
      } else {
        // The commit has applied the outcome, and Broker-J would apply it again, so the settlement has no state.
        delivery.state = undefined;
        delivery.update(true);
        delivery.state = outcome;
      }
    }
    this.retired.clear();
  }
}

/** Stops a message that has not wholly left. */
function withdraw(delivery: LinkDelivery): void {
  (delivery.link as Sender).engine.abort(delivery);
  delivery.check_waits();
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
