// The resource's side of local transactions (part 4). It holds each transaction's work back, and
// hands it to the application as ordinary events when the transaction commits.

import { to_hex } from '../../codec/bytes';
import { to_composite } from '../../codec/composite';
import * as definitions from '../../codec/definitions';
import { ReactorError, type AmqpError } from '../../codec/errors';
import { is_thenable } from '../../codec/kinds';
import { ACCEPTED, type DeliveryOutcome } from '../../codec/outcomes';
import { uuid4 } from '../../codec/uuid';
import type { Bytes } from '../../platform';
import { ROLLBACK } from './transaction';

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
  /** A message is about to join a transaction. Refusing rejects the message, and the commit. */
  enlist?(context: M, transaction: ServerTransaction<M>): void;
  /** The client asks to commit. Refusing rolls the transaction back. */
  prepare?(transaction: ServerTransaction<M>): void | Promise<void>;
  /** The transaction's messages will never be raised. */
  rollback?(transaction: ServerTransaction<M>): void;
}

/** How the coordinator makes held work take effect. `D` is a delivery that this side sent. */
export interface Resource<M, D> {
  raise_message(context: M): void;
  /** Lets the outcome that the client gave a delivery in this transaction stand, or takes it back. */
  conclude(delivery: D, txn_id: Bytes, committed: boolean): void;
  /** Whether a message of this transaction has arrived only in part. */
  has_partial(txn_id: Bytes): boolean;
  /** Why the outcome that the client gives a delivery comes too late to count, if it does. */
  failure_of(delivery: D): AmqpError | undefined;
  /** Whether the client has since taken back the outcome that it gave a delivery in this transaction. */
  is_withdrawn(delivery: D, txn_id: Bytes): boolean;
  /** Closes the link of a refused message, if that is the only way to refuse it. */
  on_refused(context: M, error: AmqpError): void;
  /** A hook has thrown something that is not a refusal. */
  report(error: unknown): void;
}

interface Work<M, D> {
  readonly id: Bytes;
  readonly messages: M[];
  readonly deliveries: Set<D>;
  /** The link that declared it, whose end rolls it back. */
  readonly controller: object;
  size: number;
  /** Why a part of the work failed. A client need not wait to hear that, so the rest must not commit. */
  failure?: AmqpError;
}

export const UNKNOWN_ID = { condition: 'amqp:transaction:unknown-id', description: 'no such transaction' };

/** What holding a transaction or a message costs, beyond a payload. */
const OVERHEAD = 1024;

function rejected(error: AmqpError): DeliveryOutcome {
  return definitions.rejected.create({ error });
}

function for_hooks<M, D>(work: Work<M, D>): ServerTransaction<M> {
  return work as unknown as ServerTransaction<M>;
}

/** The transactions of one connection. */
export class Coordinator<M, D> {
  private readonly open = new Map<string, Work<M, D>>();
  private size = 0;

  constructor(
    private readonly resource: Resource<M, D>,
    private readonly hooks: CoordinatorHooks<M>,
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
    try {
      if (!request.fail) {
        this.check_whole(work);
        const prepared = this.hooks.prepare?.(for_hooks(work));
        // Without a wait, nothing can change between the hook's checks and the commit.
        if (is_thenable(prepared)) await prepared;
      }
    } catch (error) {
      this.finish(work, false);
      return this.refusal(error, ROLLBACK);
    }
    this.finish(work, !request.fail);
    return ACCEPTED;
  }

  /** Holds a message back. Returns the state with which to settle it. */
  post(txn_id: Bytes, context: M, payload_size: number): DeliveryOutcome {
    const work = this.open.get(to_hex(txn_id));
    const outcome = work ? this.enlist(work, context, payload_size) : rejected(UNKNOWN_ID);
    if (outcome.error) this.resource.on_refused(context, outcome.error);
    if (!work) return outcome;
    work.failure ??= outcome.error;
    return definitions.transactional_state.create({ txn_id, outcome });
  }

  /** A message of this transaction was refused before it could be held. */
  spoil(txn_id: Bytes, error: AmqpError): void {
    const work = this.open.get(to_hex(txn_id));
    if (work) work.failure ??= error;
  }

  /** Holds back the outcome of a delivery. Returns false if there is no such transaction. */
  retire(txn_id: Bytes, delivery: D): boolean {
    const work = this.open.get(to_hex(txn_id));
    if (!work) return false;
    work.deliveries.add(delivery);
    work.failure ??= this.resource.failure_of(delivery);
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
    const work = { id: uuid4(), messages: [], deliveries: new Set<D>(), controller, size: OVERHEAD };
    this.open.set(to_hex(work.id), work);
    this.size += work.size;
    return definitions.declared.create({ txn_id: work.id });
  }

  private enlist(work: Work<M, D>, context: M, payload_size: number): DeliveryOutcome {
    const size = payload_size + OVERHEAD;
    if (this.size + size > this.max_size) return this.too_large();
    try {
      this.hooks.enlist?.(context, for_hooks(work));
    } catch (error) {
      return this.refusal(error, 'amqp:internal-error');
    }
    work.messages.push(context);
    work.size += size;
    this.size += size;
    return ACCEPTED;
  }

  private check_whole({ id, failure, deliveries }: Work<M, D>): void {
    if (failure) {
      throw new ReactorError(
        `a part of the work failed (${failure.description ?? failure.condition})`,
        ROLLBACK,
      );
    }
    if (this.resource.has_partial(id)) throw new ReactorError('a message has not wholly arrived', ROLLBACK);
    for (const delivery of deliveries) {
      if (this.resource.is_withdrawn(delivery, id))
        throw new ReactorError('a delivery was given another outcome outside the transaction', ROLLBACK);
    }
  }

  private finish(work: Work<M, D>, committed: boolean): void {
    this.size -= work.size;
    try {
      if (committed) for (const context of work.messages) this.resource.raise_message(context);
      else this.hooks.rollback?.(for_hooks(work));
    } catch (error) {
      this.resource.report(error);
    }
    for (const delivery of work.deliveries) this.resource.conclude(delivery, work.id, committed);
  }

  /** An error without a condition is the application's own, and its text is not for the client. */
  private refusal(error: unknown, fallback: string): DeliveryOutcome {
    const { condition, description, message } = (error ?? {}) as AmqpError & Partial<Error>;
    if (typeof condition === 'string')
      return rejected({ condition, description: String(description ?? message ?? '') });
    this.resource.report(error);
    return rejected({ condition: fallback });
  }

  private too_large(): DeliveryOutcome {
    const description = `open transactions are past max_transaction_size (${this.max_size})`;
    return rejected({ condition: 'amqp:resource-limit-exceeded', description });
  }
}
