import { create_container } from '../../lib';
import { Clock } from './clock';
import { Journal } from './journal';
import { Lives } from './lives';
import type { Random } from './random';
import type { Report } from './report';
import { socket_pair, type Socket } from './socket';

const VERDICTS = { accepted: 'accept', released: 'release', rejected: 'reject', modified: 'modified' };

/** A client and a server, with the applications that run on them. */
export class World {
  readonly clock = new Clock();
  readonly journal: Journal;
  readonly lives: Lives;
  readonly client;
  /** The server's end of each transport so far. */
  readonly servers = [];
  readonly sockets: Socket[] = [];
  readonly sessions = [];
  readonly links = [];
  /** The consumers that a `for await` loop is reading. */
  readonly looping = new Set();
  /** Work that the applications have put off: settling, and reading or feeding a stream. */
  readonly chores: (() => void)[] = [];
  /** Ways to give up on a message. */
  readonly aborts: (() => void)[] = [];
  has_cut = false;
  has_closed = false;
  /** Whether any endpoint has been closed with an error. */
  has_failed = false;
  /** What event handlers do besides their job. */
  meddle = () => {};
  /** A few runs have messages large enough to make a stream's reader hold its sender back. */
  readonly large: boolean;
  /** Half of the runs close nothing with an error, so that no message that left settled may be dropped. */
  readonly may_fail: boolean;
  may_dial = true;

  constructor(
    readonly random: Random,
    readonly report: Report,
  ) {
    this.journal = new Journal(report);
    this.lives = new Lives(report);
    this.may_fail = random.one_in(2);
    this.large = random.one_in(50);
    const server = this.container();
    const socket = () => {
      const [near, far] = socket_pair(report, random.pick([1, 1, 2000]));
      this.sockets.push(near, far);
      this.servers.push(server.create_connection(this.connection_options()).accept(far));
      report.count('transports');
      return near;
    };
    this.client = this.container().connect({ ...this.connection_options(), socket, reconnect: 1 });
  }

  get connections() {
    return [this.client, ...this.servers.slice(-1)];
  }

  get senders() {
    return this.links.filter((link) => link.is_sender());
  }

  get receivers() {
    return this.links.filter((link) => link.is_receiver());
  }

  add_session(session) {
    if (this.sessions.includes(session)) return session;
    this.sessions.push(session);
    session.local.begin.next_outgoing_id = this.random.near_wrap();
    this.journal.watch('a session to close', session.closed());
    return session;
  }

  add_link(link) {
    if (this.links.includes(link)) return;
    this.links.push(link);
    if (link.is_sender()) link.local.attach.initial_delivery_count = this.random.near_wrap();
    this.journal.watch(`${link.name} to open`, link.opened());
    this.journal.watch(`${link.name} to close`, link.closed());
  }

  link_options() {
    const { random } = this;
    return {
      credit_window: random.pick([0, 1, 2, 5, 100]),
      credit_mode: random.pick(['arrived', 'settled']),
      rcv_settle_mode: random.pick([0, 1]),
      resend_unsettled: random.one_in(2),
      stream: random.one_in(3),
    };
  }

  /** Does something at once, or when the application gets round to it. */
  soon(chore: () => void) {
    if (this.random.one_in(2)) chore();
    else this.chores.push(chore);
  }

  pause() {
    return new Promise<void>((resolve) => this.soon(resolve));
  }

  /** Hands some of the bytes in flight to their reader. Returns false if there are none. */
  move_bytes() {
    const { random } = this;
    const socket = random.pick(this.sockets.filter((socket) => socket.has_input));
    socket?.receive(1 + random.below(random.pick([8, 100, 1000, 10_000, 1_000_000])));
    return socket !== undefined;
  }

  on_arrival({ message, connection, receiver }) {
    this.report.log(() => `  message ${message.message_id} arrives`);
    const transport = connection.is_server ? this.servers.indexOf(connection) : this.servers.length - 1;
    return this.journal.on_arrival(message.message_id, transport, receiver);
  }

  on_message(context) {
    const { message, delivery, body } = context;
    const entry = this.on_arrival(context);
    const settle = () => {
      const verdict = this.random.pick(['accepted', 'accepted', ...Object.keys(VERDICTS)]);
      if (delivery.state === undefined) entry.verdicts.push(verdict);
      delivery[VERDICTS[verdict]]();
    };
    if (body) return this.journal.watch(`the body of message ${entry.id}`, this.read(entry, body, settle));
    this.journal.on_body(entry, Buffer.concat([message.body.content].flat()));
    this.soon(settle);
  }

  private async read(entry, body, settle) {
    const chunks = [];
    if (this.random.one_in(8)) this.chores.push(settle);
    try {
      for await (const chunk of body) {
        chunks.push(chunk);
        await this.pause();
      }
      this.journal.on_body(entry, Buffer.concat(chunks));
    } finally {
      settle();
    }
  }

  private connection_options() {
    const { random } = this;
    return {
      max_frame_size: this.large ? 100_000 : random.pick([512, 513, 700, 5000]),
      session_buffer_size: random.pick([1, 2, 3, 10, 2048]),
      receiver_options: this.link_options(),
    };
  }

  private container() {
    // The clock leaps, so any deadline would pass while the peer's answer is in flight.
    const timeouts = { connect_timeout: 0, close_timeout: 0 };
    const container = create_container({ ...timeouts, autoaccept: false, treat_modified_as_released: false });
    const on = (events, handler) => {
      for (const event of events) {
        container.on(event, (context) => {
          handler(context, event);
          this.meddle();
        });
      }
    };
    on(['session_open'], ({ session }) => this.add_session(session));
    on(['sender_open', 'receiver_open'], ({ sender, receiver }) => {
      const link = sender ?? receiver;
      this.lives.on_open(link, !this.links.includes(link));
      this.add_link(link);
    });
    on(['message'], (context) => this.on_message(context));
    on([...Object.keys(VERDICTS), 'settled'], ({ sender, delivery }, event) => {
      if (sender) this.journal.on_sender_event(event, delivery);
    });
    on(['sendable', 'drain_finished', 'sender_close', 'receiver_close', 'session_close'], () => {});
    on(['connection_open', 'connection_close', 'disconnected'], () => {});
    on(['error', 'protocol_error', 'message_error'], (context, event) => {
      this.report.check(false, `${event}: ${(context.error ?? context).stack}`);
    });
    return container;
  }
}
