// Requests to the address `$management`: the subject names the operation, and the body is a map of arguments.

import { message, type Connection, type Delivery, type Dictionary } from '../index';
import { unauthorized, type Access } from './access';
import { Address, QueueAddress } from './address';
import type { Directory } from './directory';
import { arrival_of, type Arrival } from './incoming_message';
import { Refusal } from './refusal';
import type { Statistics } from './statistics';

export const MANAGEMENT = '$management';

export interface Manageable {
  statistics(): Statistics;
  purge(address: string): number;
  close_connection(id: string): boolean;
}

const MAX_REQUEST = 64 * 1024;
/** Replies are stored even when the broker is full, so a client may leave only this many unread. */
const MAX_UNREAD_REPLIES = 16;

/**
 * The management address. A request is accepted once its reply is queued, and rejected with the reason if
 * it fails.
 */
export class Management extends Address {
  readonly type = 'anycast';
  override readonly stores = false;

  constructor(
    private readonly broker: Manageable,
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
    const { given, correlation_id } = request_of(payload);
    const body = this.perform(connection, head.subject, given);
    const reply = message.encode({ correlation_id, subject: head.subject, body });
    replies?.queue.enqueue(arrival_of(reply, 0));
    delivery.accept();
  }

  private reply_address(connection: Connection, name: string): QueueAddress {
    const address = this.directory.addresses.get(name);
    if (!(address instanceof QueueAddress) || address.owner !== connection) {
      throw new Refusal('not-allowed', "reply_to must be a dynamic address of the request's connection");
    }
    if (address.queue.depth >= MAX_UNREAD_REPLIES)
      throw new Refusal('resource-limit-exceeded', 'too many replies are unread');
    return address;
  }

  private perform(connection: Connection, operation: unknown, given: Dictionary<unknown>): unknown {
    const { access, broker } = this;
    const text = (name: string): string => {
      if (typeof given[name] === 'string') return given[name];
      throw new Refusal('invalid-field', `${operation} needs a body with the string ${name}`);
    };
    switch (operation) {
      case 'statistics': {
        const all = broker.statistics();
        const addresses = all.addresses.filter(({ name }) => access.allows(connection, 'manage', name));
        return {
          ...all,
          addresses,
          connections: access.allows(connection, 'manage', '#') ? all.connections : [],
        };
      }
      case 'purge':
        access.require(connection, 'manage', text('address'));
        return { purged: broker.purge(text('address')) };
      case 'close_connection':
        access.require(connection, 'manage', '#');
        return { closed: broker.close_connection(text('id')) };
      default:
        throw new Refusal('not-implemented', 'the subject must be statistics, purge or close_connection');
    }
  }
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
