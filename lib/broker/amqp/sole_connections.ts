// One connection for each container id, for clients that ask for it (Enforcing Connection Uniqueness 1.0).
// A JMS client does so when it has a client id.

import { types, type AmqpError, type Connection } from '../../index';
import type { Access } from '../access/access';
import { refuse_connection } from './refuse_connection';

export const SOLE_CONNECTION = 'sole-connection-for-container';
/** The detection policy "weak": only a connection that asks to be the sole one is checked. */
export const SOLE_CONNECTION_PROPERTIES = { 'sole-connection-detection-policy': types.wrap_uint(1) };

/** The enforcement policy with which a client asks to replace its older connections, not to be refused. */
const CLOSE_EXISTING = 1;

const IN_USE: AmqpError = {
  condition: 'amqp:invalid-field',
  description: 'another connection has this container id',
  info: { 'invalid-field': types.wrap_symbol('container-id') },
};
const REPLACED: AmqpError = {
  condition: 'amqp:resource-locked',
  description: 'a newer connection has this container id',
  info: { 'sole-connection-enforcement': true },
};

export class SoleConnections {
  private readonly by_container = new Map<string, Set<Connection>>();

  constructor(private readonly access: Access) {}

  /** Returns whether a connection that has just opened may stay. If not, this has refused it. */
  admit(connection: Connection): boolean {
    const id = connection.container_id;
    const namesakes = this.by_container.get(id) ?? new Set();
    if ([connection.desired_capabilities].flat().includes(SOLE_CONNECTION)) {
      // Users do not meet here, or one could lock another out by taking its container id.
      const rivals = [...namesakes].filter(
        (other) => other.is_open() && this.access.is_same_user(other, connection),
      );
      if (connection.properties?.['sole-connection-enforcement-policy'] === CLOSE_EXISTING) {
        for (const rival of rivals) rival.close(REPLACED);
      } else if (rivals.length > 0) {
        refuse_connection(connection, IN_USE);
        return false;
      }
    }
    this.by_container.set(id, namesakes.add(connection));
    const forget = (): void => {
      if (namesakes.delete(connection) && namesakes.size === 0) this.by_container.delete(id);
    };
    connection.closed().then(forget, forget);
    return true;
  }
}
