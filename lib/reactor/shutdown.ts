// `connection.shutdown`: finishing what is under way, and then closing.

import { ReactorError } from '../codec/errors';
import { UNSENT } from '../engine/delivery';
import { repeat, warn } from '../platform';
import type { Connection } from './connection';
import { Consumer } from './consumer/consumer';
import type { LinkDelivery } from './delivery';
import { Receiver } from './receiver';
import { ReplyLink } from './request/reply_link';
import { Sender } from './sender';
import { attempt, Wait, type WaitOptions } from './wait';
import { set_aside } from './worker/set_aside';
import { workers_of } from './worker/worker';

/** What a shutdown gave up. After a clean one, each count is 0. */
export interface ShutdownReport {
  /** Received messages that were still being handled. The broker delivers them again. */
  unfinished: number;
  /** Requests that had no reply. */
  unanswered: number;
  /** Messages that never left. */
  unsent: number;
  /** Messages that left, but had no outcome. The peer may or may not have them. */
  unconfirmed: number;
}

const DEFAULT_TIMEOUT = 30_000;
/** A shutdown looks this often for work that is left, which saves every message from reporting to it. */
const CHECK_PERIOD = 10;

/** The prefetched messages that shutdowns have taken from consumers. */
const never_started = new WeakSet<object>();

const under_way = new WeakMap<Connection, Promise<ShutdownReport>>();

/** @internal */
export function shutdown(connection: Connection, options: WaitOptions | undefined): Promise<ShutdownReport> {
  // A signal that has aborted already ends the wait, but must not keep the connection from closing.
  return attempt(options?.signal?.aborted ? undefined : options, () => {
    let result = under_way.get(connection);
    if (result) return result;
    result = shut_down(connection, options).finally(() => under_way.delete(connection));
    under_way.set(connection, result);
    return result;
  });
}

async function shut_down(connection: Connection, options: WaitOptions | undefined): Promise<ShutdownReport> {
  // A connection that is lost meanwhile forgets its deliveries, so they are noted now.
  const outgoing = new Set(awaiting_outcome(connection));
  const reason = await until_idle(connection, { ...options, timeout: options?.timeout ?? DEFAULT_TIMEOUT });
  for (const delivery of awaiting_outcome(connection)) outgoing.add(delivery);

  const lacking = [...outgoing].filter((each) => !each.remote_settled && !each.remote_outcome);
  const unsent = lacking.filter(({ progress }) => progress === UNSENT).length;
  const in_hand = application_receivers(connection).flatMap(undecided);
  const report: ShutdownReport = {
    unfinished: in_hand.length,
    unanswered: links_of(connection, ReplyLink).reduce((sum, link) => sum + link.requests.size, 0),
    unsent,
    unconfirmed: lacking.length - unsent,
  };
  if (reason) {
    for (const worker of workers_of(connection)) report.unfinished += worker.give_up(reason);
    for (const delivery of in_hand) delivery.release({ delivery_failed: true });
    for (const { engine } of links_of(connection, Sender)) engine.drop_backlog();
  }
  report_what_is_left(connection, report);

  connection.close();
  connection.pending_close.finish();
  await connection.closed({ timeout: connection.close_timeout }).catch(() => {});
  return report;
}

/** Resolves once nothing is under way, or else with the reason why the wait was given up. */
async function until_idle(connection: Connection, options: WaitOptions): Promise<Error | undefined> {
  stop_taking(connection);
  if (options.signal?.aborted) return new ReactorError('the shutdown was aborted');
  const wait = new Wait<undefined>(connection, 'a shutdown', options);
  // The first look comes after a period, so that a program which has just been given a reply can act on it.
  wait.on_finish = repeat(() => {
    stop_taking(connection);
    if (is_idle(connection)) wait.resolve(undefined);
  }, CHECK_PERIOD);
  return wait.promise.catch((reason: Error) => reason);
}

function stop_taking(connection: Connection): void {
  for (const worker of workers_of(connection)) worker.close();
  for (const link of application_receivers(connection)) {
    // A temporary queue holds replies, which a handler that is still running may need.
    if (link.local.attach.source?.dynamic) continue;
    link.pause();
    if (!(link instanceof Consumer)) continue;
    for (const { delivery } of link.prefetch_queue.messages.take_out(
      (each) => !each.delivery.remote_settled,
    )) {
      never_started.add(delivery);
      set_aside(delivery);
    }
  }
}

function is_idle(connection: Connection): boolean {
  if (workers_of(connection).size > 0) return false;
  if (connection.ending()) return true;
  const is_busy = (link: Receiver | Consumer): boolean =>
    (link instanceof Consumer && link.has_body_in_progress) || undecided(link).length > 0;
  return (
    !application_receivers(connection).some(is_busy) &&
    links_of(connection, ReplyLink).every(({ requests }) => requests.size === 0) &&
    links_of(connection, Sender).every((link) => !link.engine.has_backlog && unconfirmed(link).length === 0)
  );
}

/** A program that calls `shutdown` from a signal handler seldom looks at the result. */
function report_what_is_left(connection: Connection, report: ShutdownReport): void {
  const counts = Object.entries(report).filter(([, count]) => count > 0);
  if (counts.length === 0) return;
  const text = counts.map(([name, count]) => `${count} ${name}`).join(', ');
  warn(`the shutdown gave up on messages: ${text}`);
}

function links_of<L>(connection: Connection, Type: abstract new (...args: any[]) => L): L[] {
  const links: unknown[] = connection.sessions().flatMap((session) => session.all_links());
  return links.filter((link): link is L => link instanceof Type);
}

function application_receivers(connection: Connection): (Receiver | Consumer)[] {
  const links = [...links_of(connection, Receiver), ...links_of(connection, Consumer)];
  return links.filter(({ removed }) => !removed);
}

/** The messages that the application has been given, and has given no outcome. */
function undecided(link: Receiver | Consumer): LinkDelivery[] {
  const deliveries = link.engine.unsettled.to_array() as LinkDelivery[];
  const is_prefetched = (delivery: LinkDelivery): boolean =>
    never_started.has(delivery) || (link.engine.credit_mode === 'taken' && delivery.holds_place);
  return deliveries.filter((delivery) => delivery.state === undefined && !is_prefetched(delivery));
}

function unconfirmed({ engine }: Sender): LinkDelivery[] {
  return (engine.unsettled.to_array() as LinkDelivery[]).filter((delivery) => !delivery.remote_outcome);
}

function awaiting_outcome(connection: Connection): LinkDelivery[] {
  return links_of(connection, Sender).flatMap((link) => [
    ...(link.engine.queue.to_array() as LinkDelivery[]),
    ...unconfirmed(link),
  ]);
}
