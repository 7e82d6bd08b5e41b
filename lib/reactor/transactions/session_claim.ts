// ActiveMQ Classic keeps one list of accepted messages for each consumer. Any commit or rollback that touches the
// consumer's session acts on that list, even that of an empty transaction, so a message can be lost.

import type { Connection } from '../connection';
import { TransactionError } from '../errors';
import type { Link } from '../link';
import type { Session } from '../session';

const CLAIMS = new WeakMap<Connection, Set<SessionClaim>>();

/** @internal The sessions that a transaction uses. Once it has accepted a message, it shares them with no other. */
export class SessionClaim {
  /** The commit or the rollback, once the application has asked for one. */
  ending: Promise<unknown> | undefined = undefined;
  private readonly sessions = new Set<Session>();
  private is_exclusive = false;
  private readonly claims: Set<SessionClaim>;

  constructor(private readonly control_link: Link<any>) {
    const { connection } = control_link;
    CLAIMS.set(connection, (this.claims = CLAIMS.get(connection) ?? new Set()));
  }

  /** Claims the session of the control link, after the transactions that are ending have ended. */
  async begin(): Promise<void> {
    await Promise.allSettled([...this.claims].map((other) => other.is_exclusive && other.ending));
    this.add(this.control_link.session, false);
    this.claims.add(this);
  }

  /** Throws if the transaction cannot safely use this session. */
  add(session: Session, accepts: boolean): void {
    const is_exclusive = this.is_exclusive || accepts;
    for (const other of this.claims) {
      if (other.control_link.engine.over) other.end();
      else if (other !== this && (is_exclusive || other.is_exclusive)) {
        if ([session, ...this.sessions].some((each) => other.sessions.has(each)))
          throw new TransactionError(
            'this broker mixes up transactions that accept messages: give each a session of its own',
            'amqp:not-implemented',
          );
      }
    }
    this.sessions.add(session);
    this.is_exclusive = is_exclusive;
  }

  end(): void {
    this.claims.delete(this);
  }
}
