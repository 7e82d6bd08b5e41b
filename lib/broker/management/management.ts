// Requests to the address `$management`: the subject names the operation, and the body is a map of arguments.

import { is_thenable } from '../../codec/builtin_kinds';
import { message, type AmqpError, type Connection, type Delivery, type Dictionary } from '../../index';
import { unauthorized, type Access } from '../access/access';
import { Address, QueueAddress } from '../address';
import type { AddressManager, Authority } from './address_manager';
import { close_link_for, decline } from '../amqp/outcomes';
import type { Directory } from '../directory';
import { arrival_of, type Arrival } from '../incoming_message';
import type { UserOptions } from '../options';
import type { PageOptions } from './paging';
import { Refusal } from '../refusal';
import type { Statistics } from './statistics';

export const MANAGEMENT = '$management';

export interface Manageable {
  statistics(): Statistics;
  overview(): Omit<Statistics, 'addresses'>;
  purge(address: string): number;
  close_connection(id: string): boolean;
  put_user(name: string, options: UserOptions): Promise<void>;
  delete_user(name: string): Promise<void>;
  list_users(paging?: PageOptions): Promise<unknown>;
}

const MAX_REQUEST = 64 * 1024;
/** Replies are stored even when the broker is full, so a client may leave only this many unread. */
const MAX_UNREAD_REPLIES = 16;
/** How many of one connection's requests may be under way, which they are for long if the disk is stuck. */
const MAX_UNFINISHED = 1000;

/** A request that has been admitted. */
interface Request {
  connection: Connection;
  given: Dictionary<unknown>;
  authority: Authority;
  /** The argument of this name, which must be a string. */
  text(name: string): string;
}

/**
 * The management address. A request is accepted once its reply is queued, and rejected with the reason if
 * it fails.
 */
export class Management extends Address {
  readonly type = 'anycast';
  override readonly stores = false;
  /** How many requests are under way, for each connection and for each reply address. */
  private readonly unfinished = new WeakMap<object, number>();

  /** Each operation gives the body of its reply, or a promise of it. */
  private readonly operations: Record<string, (request: Request) => unknown> = {
    statistics: ({ authority }) => {
      const all = this.broker.statistics();
      const addresses = all.addresses.filter(({ name }) => authority.allows(name));
      return { ...all, addresses, connections: authority.allows('#') ? all.connections : [] };
    },
    overview: ({ authority, connection }) => {
      const { connections, ...memory } = this.broker.overview();
      const rights = this.access.rights_of(connection);
      return { ...memory, connections: authority.allows('#') ? connections : [], rights };
    },
    purge: ({ authority, text }) => {
      authority.require(text('address'));
      return { purged: this.broker.purge(text('address')) };
    },
    close_connection: ({ authority, text }) => {
      authority.require('#');
      return { closed: this.broker.close_connection(text('id')) };
    },
    list_addresses: ({ authority, given }) => this.addresses.list(given, authority),
    put_address: ({ authority, given, text }) =>
      this.addresses.put(text('address'), given.options, authority),
    delete_address: ({ authority, text }) => this.addresses.delete(text('address'), authority),
    move_back: async ({ authority, given: { limit }, text }) => ({
      moved: await this.addresses.move_back(text('address'), { limit }, authority),
    }),
    list_users: ({ authority, given }) => {
      authority.require('#');
      return this.broker.list_users(given);
    },
    put_user: ({ authority, given, text }) => {
      authority.require('#');
      return this.broker.put_user(text('user'), (given.options ?? {}) as UserOptions);
    },
    delete_user: ({ authority, text }) => {
      authority.require('#');
      return this.broker.delete_user(text('user'));
    },
  };

  constructor(
    private readonly broker: Manageable,
    private readonly addresses: AddressManager,
    private readonly directory: Directory,
    private readonly access: Access,
  ) {
    super(MANAGEMENT);
  }

  room(): number {
    return MAX_UNREAD_REPLIES;
  }

  put({ payload, head }: Arrival, delivery: Delivery): void {
    const { connection } = delivery.link;
    if (!this.access.has_any(connection, 'manage')) throw unauthorized(connection, 'manage the broker');
    const replies = head.reply_to === undefined ? undefined : this.reply_address(connection, head.reply_to);
    if ((this.unfinished.get(connection) ?? 0) >= MAX_UNFINISHED)
      throw new Refusal('resource-limit-exceeded', 'too many requests are under way');
    const { given, correlation_id } = request_of(payload);
    const answer = (body: unknown = {}): void => {
      const reply = message.encode({ correlation_id, subject: head.subject, body });
      if (replies && !replies.deleted) replies.queue.enqueue(arrival_of(reply, 0));
      delivery.accept();
    };
    const result = this.perform(connection, head.subject, given);
    if (!is_thenable(result)) return answer(result);
    void this.finish(result, answer, delivery, replies ? [connection, replies] : [connection]);
  }

  private async finish(
    result: PromiseLike<unknown>,
    answer: (body: unknown) => void,
    delivery: Delivery,
    waiters: object[],
  ): Promise<void> {
    const count = (change: number): void => {
      for (const waiter of waiters) this.unfinished.set(waiter, (this.unfinished.get(waiter) ?? 0) + change);
    };
    count(1);
    try {
      answer(await result);
    } catch (error) {
      const is_refusal = error instanceof Refusal;
      refuse(delivery, is_refusal ? error : { condition: 'amqp:internal-error' });
      if (!is_refusal) delivery.link.connection.container.emit('error', error);
    } finally {
      count(-1);
    }
  }

  private reply_address(connection: Connection, name: string): QueueAddress {
    const address = this.directory.addresses.get(name);
    if (!(address instanceof QueueAddress) || address.owner !== connection) {
      throw new Refusal('not-allowed', "reply_to must be a dynamic address of the request's connection");
    }
    if (address.queue.depth + (this.unfinished.get(address) ?? 0) >= MAX_UNREAD_REPLIES)
      throw new Refusal('resource-limit-exceeded', 'too many replies are unread');
    return address;
  }

  private perform(connection: Connection, operation: unknown, given: Dictionary<unknown>): unknown {
    const { access, operations } = this;
    if (typeof operation !== 'string' || !Object.hasOwn(operations, operation))
      throw new Refusal(
        'not-implemented',
        `the subject must be one of ${Object.keys(operations).join(', ')}`,
      );
    return operations[operation]({
      connection,
      given,
      authority: {
        allows: (name) => access.allows(connection, 'manage', name),
        require: (name) => access.require(connection, 'manage', name),
      },
      text: (name) => {
        if (typeof given[name] === 'string') return given[name];
        throw new Refusal('invalid-field', `${operation} needs a body with the string ${name}`);
      },
    });
  }
}

/** A request that came settled can be refused only by closing its link. */
function refuse(delivery: Delivery, { condition, description }: AmqpError): void {
  const error = { condition, description };
  if (delivery.remote_settled) close_link_for(delivery, error);
  else decline(delivery, message.rejected({ error }));
}

/** Decodes a request. One whose reply could not be encoded is refused here, before it has any effect. */
function request_of(payload: Uint8Array): { given: Dictionary<unknown>; correlation_id: any } {
  if (payload.length > MAX_REQUEST) throw new Refusal('invalid-field', 'the request is too large');
  try {
    // Exact decoding keeps the AMQP type of the id, so that the reply's correlation id matches it.
    const exact = message.decode(payload, { decode: 'exact' });
    const correlation_id = exact.correlation_id ?? exact.message_id;
    message.encode({ correlation_id });
    return { given: Object(message.decode(payload).body), correlation_id };
  } catch (error) {
    throw new Refusal('decode-error', (error as Error).message);
  }
}
