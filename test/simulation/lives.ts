// What the applications did to each link, and what must therefore never happen to it.

import type { Report } from './report';

class Life {
  /** Whether the application has called `open()` on it, which brings a detached link back. */
  reopened = false;
  finished = false;
  paused = false;
  has_had_window: boolean;
  /** Credit added by hand that may still be there, and the part of it that is waiting for the next attach. */
  credit = 0;
  offline_credit = 0;

  constructor(link) {
    this.has_had_window = link.get_option('credit_window') !== 0;
  }
}

export class Lives {
  private readonly lives = new Map<unknown, Life>();
  /** The names of the links that only the server has ever opened. */
  private readonly servers_own = new Set<string>();

  constructor(private readonly report: Report) {}

  of(link) {
    if (!this.lives.has(link)) this.lives.set(link, new Life(link));
    return this.lives.get(link);
  }

  on_created(link) {
    if (link.connection.is_server) this.servers_own.add(link.name);
    // What is opened on a closed connection is kept, in case it dials again.
    const finish = () => (this.of(link).finished = true);
    if (link.connection.is_open()) link.closed().then(finish, finish);
  }

  on_reopen(link) {
    this.of(link).reopened = true;
    this.servers_own.delete(link.name);
    this.report.count('reopens');
  }

  on_add_credit(receiver, count: number) {
    this.of(receiver).credit += count;
    if (!receiver.is_remote_open()) this.of(receiver).offline_credit += count;
  }

  on_open(link, is_new: boolean) {
    const life = this.of(link);
    this.check(link, life.reopened || !life.finished || !link.is_open(), 'came back after its end');
    const is_servers = this.servers_own.has(link.name);
    if (is_servers && is_new) this.report.count('links_by_server');
    this.check(
      link,
      !(is_servers && is_new && link.connection.is_server),
      "was the server's, and the client attached it",
    );
    life.credit = life.offline_credit;
    life.offline_credit = 0;
    if (life.paused) this.report.count('paused_attaches');
    if (link.is_receiver()) this.check_credit(link);
  }

  check_credit(receiver) {
    const { paused, has_had_window, credit } = this.of(receiver);
    const most = paused ? 0 : has_had_window ? Infinity : credit;
    this.check(
      receiver,
      receiver.credit <= most,
      `has a credit of ${receiver.credit}, and not at most ${most}`,
    );
  }

  private check(link, holds, fault: string) {
    this.report.check(holds, `${link.label} ${fault}`);
  }
}
