import * as definitions from '../../codec/definitions';
import type { ReactorError } from '../../codec/errors';
import type { DeliveryOutcome } from '../../codec/outcomes';
import { ROLE_SENDER, SND_SETTLE_UNSETTLED } from '../../codec/link_modes';
import { attach_for } from '../link_options';
import type { SenderOptions } from '../options';
import { Sender } from '../sender';
import type { Session } from '../session';
import { attempt, Wait, type WaitOptions } from '../wait';
import { Transaction } from './transaction';

const CONTROL_LINK: SenderOptions = {
  source: { outcomes: ['amqp:accepted:list', 'amqp:rejected:list'] },
  target: definitions.coordinator.create({ capabilities: ['amqp:local-transactions'] }),
  snd_settle_mode: SND_SETTLE_UNSETTLED,
  autosettle: true,
  resend_unsettled: false,
};

/** @internal A session's link to the peer's coordinator. The application hears none of its events. */
export class Controller {
  readonly link: Sender;

  constructor(session: Session) {
    this.link = new Sender(session, CONTROL_LINK, attach_for(ROLE_SENDER, CONTROL_LINK, session, false));
    this.link.removed = true;
    this.link.engine.end_with_transport();
    session.open_link(this.link);
  }

  /** Why the coordinator is out of reach, if it is. The coordinator has then rolled its transactions back. */
  ending(): ReactorError | undefined {
    return this.link.engine.over ? this.link.loss() : undefined;
  }

  declare(options: WaitOptions | undefined): Promise<Transaction> {
    const wait = new Wait<Transaction>(this.link, 'a transaction', options);
    Transaction.declare(this).then(
      // A transaction that is declared after the wait was given up is rolled back, since the application will
      // never see it.
      (transaction) => (wait.done ? transaction.rollback() : wait.resolve(transaction)),
      (error) => wait.reject(error),
    );
    return wait.promise;
  }

  /** Sends a declare or a discharge, after every disposition given so far. Resolves with its outcome. */
  request(body: unknown): Promise<DeliveryOutcome | undefined> {
    this.link.connection.engine.dispositions_first = true;
    return attempt(undefined, () => this.link.send({ body }).outcome());
  }
}
