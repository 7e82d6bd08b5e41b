// The resource's side of local transactions (part 4). It holds each transaction's work back, and
// hands it to the application as ordinary events when the transaction commits.

import { equal_bytes, to_hex } from '../../codec/bytes';
import { to_composite } from '../../codec/composite';
import * as definitions from '../../codec/definitions';
import { ReactorError, type AmqpError } from '../../codec/errors';
import { is_thenable } from '../../codec/builtin_kinds';
import { ACCEPTED, is_accepted, is_outcome, RELEASED, type DeliveryOutcome } from '../../codec/outcomes';
import { uuid4 } from '../../codec/uuid';
import type { EngineLink } from '../../engine/link';
import { EngineReceiver } from '../../engine/receiver';
import type { Bytes } from '../../platform';
import type { Connection } from '../connection';
import type { LinkDelivery } from '../delivery';
import type { MessageContext } from '../events';
import type { Sender } from '../sender';
import { can_reject, refuse_by_detach, ROLLBACK, UNKNOWN_ID } from './refusals';

/** A transaction that a client has declared. `M` is the context of a message. */
export interface ServerTransaction<M> {
  readonly id: Bytes;
  /** The messages that the client has sent in it, in order. */
  readonly messages: readonly M[];
  /** The deliveries to which the client has given an outcome in it. */
  readonly deliveries: ReadonlySet<M extends { delivery: infer D } ? D : unknown>;
}

/** Ways for an application to take part. To refuse, throw: an error's `condition` reaches the client. */
export interface CoordinatorHooks<M> {
  /** A transaction that has been open for this many milliseconds is rolled back. Default: no limit. */
  timeout?: number;
  /** A message is about to join a transaction. Refusing rejects the message, and the commit. */
  enlist?(context: M, transaction: ServerTransaction<M>): void;
  /** The client asks to commit. Refusing rolls the transaction back. */
  prepare?(transaction: ServerTransaction<M>): void | Promise<void>;
  /** The transaction's messages and outcomes have been raised. The client is answered once this has resolved. */
  committed?(transaction: ServerTransaction<M>): void | Promise<void>;
  /** The transaction's messages will never be raised. */
  rollback?(transaction: ServerTransaction<M>): void;
}

/** What the coordinator holds for one open transaction. */
interface Work {
  readonly id: Bytes;
  readonly messages: MessageContext[];
  readonly deliveries: Set<LinkDelivery>;
  /** The link that declared it, whose end rolls it back. */
  readonly controller: object;
  size: number;
  /** Why a part of the work failed. A client need not wait to hear that, so the rest must not commit. */
  failure?: AmqpError;
  timer?: ReturnType<typeof setTimeout>;
  /** Whether its time has run out. It is then rolled back, and is kept only to tell the client so. */
  has_expired?: boolean;
}

const TIMED_OUT = {
  condition: 'amqp:transaction:timeout',
  description: 'the transaction was open for too long',
};

/** The bytes that each transaction and each held message count towards `max_transaction_size`, beyond a payload. */
const OVERHEAD = 1024;

function rejected(error: AmqpError): DeliveryOutcome {
  return definitions.rejected.create({ error });
}

/** @internal The transactions of one connection. */
export class Coordinator {
  private readonly open = new Map<string, Work>();
  private size = 0;

  constructor(
    private readonly connection: Connection,
    private readonly hooks: CoordinatorHooks<MessageContext>,
    private readonly max_size: number,
  ) {}

  /** Answers a declare or a discharge. */
  async on_request(body: unknown, controller: object): Promise<DeliveryOutcome> {
    const request = to_composite(body);
    if (request instanceof definitions.declare) return this.declare(request.global_id, controller);
    if (!(request instanceof definitions.discharge)) {
      return rejected({
        condition: 'amqp:not-allowed',
        description: 'a coordinator takes declare and discharge',
      });
    }
    const work = this.open.get(to_hex(request.txn_id));
    if (!work) return rejected(UNKNOWN_ID);
    this.open.delete(to_hex(work.id));
    clearTimeout(work.timer);
    if (work.has_expired) {
      this.finish(work, false);
      return request.fail ? ACCEPTED : rejected(TIMED_OUT);
    }
    try {
      if (!request.fail) {
        this.check_can_commit(work);
        const prepared = this.hooks.prepare?.(work);
        // A hook that returns no promise is not awaited, so that nothing can change between its checks and the
        // commit.
        if (is_thenable(prepared)) await prepared;
      }
    } catch (error) {
      this.finish(work, false);
      return this.refusal(error, ROLLBACK);
    }
    this.finish(work, !request.fail);
    try {
      const committed = request.fail ? undefined : this.hooks.committed?.(work);
      if (is_thenable(committed)) await committed;
    } catch (error) {
      // It is too late to roll back, and a rejection would say that that had happened.
      this.connection.report(error, false);
      this.connection.close({ condition: 'amqp:internal-error', description: 'a commit was not completed' });
      return new Promise(() => {});
    }
    return ACCEPTED;
  }

  /** Holds a message back. Returns the state with which to settle it. */
  post(txn_id: Bytes, context: MessageContext, payload_size: number): DeliveryOutcome {
    const work = this.open.get(to_hex(txn_id));
    const outcome = work ? this.enlist(work, context, payload_size) : rejected(UNKNOWN_ID);
    const delivery = context.delivery as LinkDelivery;
    if (outcome.error && !can_reject(delivery)) refuse_by_detach(delivery, outcome.error);
    if (!work) return outcome;
    work.failure ??= outcome.error;
    return definitions.transactional_state.create({ txn_id, outcome });
  }

  /** Makes a transaction fail at its commit, because one of its messages was refused before it could be held. */
  spoil(txn_id: Bytes, error: AmqpError): void {
    const work = this.open.get(to_hex(txn_id));
    if (work) work.failure ??= error;
  }

  /** Holds back the outcome of a delivery. Returns false if there is no such transaction. */
  retire(txn_id: Bytes, delivery: LinkDelivery): boolean {
    const work = this.open.get(to_hex(txn_id));
    if (!work) return false;
    work.deliveries.add(delivery);
    // Once this side has closed a link with an error, it may have given the link's messages to another.
    work.failure ??= delivery.link.local.detach.error ?? undefined;
    return true;
  }

  on_controller_end(controller: object): void {
    for (const [key, work] of this.open) {
      if (work.controller === controller && this.open.delete(key)) this.finish(work, false);
    }
  }

  private declare(global_id: unknown, controller: object): DeliveryOutcome {
    if (global_id != null) {
      return rejected({ condition: 'amqp:not-implemented', description: 'distributed transactions' });
    }
    if (this.size + OVERHEAD > this.max_size) return this.too_large();
    const work: Work = {
      id: uuid4(),
      messages: [],
      deliveries: new Set<LinkDelivery>(),
      controller,
      size: OVERHEAD,
    };
    this.open.set(to_hex(work.id), work);
    this.size += work.size;
    if (this.hooks.timeout) work.timer = setTimeout(() => this.expire(work), this.hooks.timeout);
    return definitions.declared.create({ txn_id: work.id });
  }

  /** Rolls the work back, and leaves an empty transaction in its place. Outcomes that come later go back at its end. */
  private expire(work: Work): void {
    const { id, controller } = work;
    this.open.set(to_hex(id), {
      id,
      controller,
      messages: [],
      deliveries: new Set(),
      size: OVERHEAD,
      has_expired: true,
    });
    this.size += OVERHEAD;
    work.has_expired = true;
    this.finish(work, false);
  }

  private enlist(work: Work, context: MessageContext, payload_size: number): DeliveryOutcome {
    if (work.has_expired) return rejected(TIMED_OUT);
    const size = payload_size + OVERHEAD;
    if (this.size + size > this.max_size) return this.too_large();
    try {
      this.hooks.enlist?.(context, work);
    } catch (error) {
      return this.refusal(error, 'amqp:internal-error');
    }
    work.messages.push(context);
    work.size += size;
    this.size += size;
    return ACCEPTED;
  }

  private check_can_commit({ id, failure, deliveries }: Work): void {
    if (failure) {
      throw new ReactorError(
        `a part of the work failed (${failure.description ?? failure.condition})`,
        ROLLBACK,
      );
    }
    if (this.has_partial_message(id)) throw new ReactorError('a message has not wholly arrived', ROLLBACK);
    for (const delivery of deliveries) {
      if (!belongs_to(delivery, id) && !is_accepted(delivery.remote_state))
        throw new ReactorError('a delivery was given another outcome outside the transaction', ROLLBACK);
    }
  }

  private has_partial_message(txn_id: Bytes): boolean {
    const { partial_bytes, sessions } = this.connection.engine;
    const holds_part = (link: EngineLink): boolean =>
      link instanceof EngineReceiver && belongs_to(link.current as LinkDelivery | undefined, txn_id);
    return partial_bytes > 0 && [...sessions].some(({ links }) => [...links].some(holds_part));
  }

  /** Commits the work, or rolls it back. */
  private finish(work: Work, committed: boolean): void {
    clearTimeout(work.timer);
    this.size -= work.size;
    try {
      if (committed) for (const context of work.messages) raise_message(context);
      else this.hooks.rollback?.(work);
    } catch (error) {
      this.connection.report(error, false);
    }
    for (const delivery of work.deliveries) conclude(delivery, work, committed);
  }

  /**
   * The rejection for what a hook threw. An error without a condition is the application's own, so it is
   * reported here and its text is not sent.
   */
  private refusal(error: unknown, fallback: string): DeliveryOutcome {
    const { condition, description, message } = (error ?? {}) as AmqpError & Partial<Error>;
    if (typeof condition === 'string')
      return rejected({ condition, description: String(description ?? message ?? '') });
    this.connection.report(error, false);
    return rejected({ condition: fallback });
  }

  private too_large(): DeliveryOutcome {
    const description = `open transactions are past max_transaction_size (${this.max_size})`;
    return rejected({ condition: 'amqp:resource-limit-exceeded', description });
  }
}

/** Gives a committed message to the application, as if it had been sent outside any transaction. */
function raise_message(context: MessageContext): void {
  (context.delivery as LinkDelivery).remote_state = undefined;
  context.receiver.raise(context);
}

/** Lets the outcome that the client gave a delivery in this transaction stand, or takes it back. */
function conclude(delivery: LinkDelivery, { id, has_expired }: Work, committed: boolean): void {
  const state = delivery.remote_state;
  // The client may since have given the delivery a state outside this transaction.
  if (!belongs_to(delivery, id)) return;
  if (committed && is_outcome(state!.outcome)) delivery.remote_state = state!.outcome;
  // A client that has let its time run out may never give the message back.
  else if (delivery.remote_settled || has_expired) delivery.remote_state = default_outcome_of(delivery);
  // The client still has the message, unless its link is gone.
  else delivery.remote_state = delivery.stale ? RELEASED : undefined;
  if (delivery.remote_state) (delivery.link as Sender).on_disposition(delivery, undefined);
}

/**
 * The outcome of a delivery that the client has settled in a transaction that did not commit (part 4, section
 * 4.4.4.2).
 */
function default_outcome_of({ link }: LinkDelivery): DeliveryOutcome {
  const outcome = to_composite(link.local.attach.source?.default_outcome);
  return is_outcome(outcome) ? (outcome as DeliveryOutcome) : RELEASED;
}

function belongs_to(delivery: LinkDelivery | undefined, txn_id: Bytes): boolean {
  return (
    delivery !== undefined && delivery.in_transaction && equal_bytes(delivery.remote_state!.txn_id, txn_id)
  );
}
