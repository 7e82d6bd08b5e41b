/* eslint-disable prefer-rest-params -- a rest parameter would declare the very arguments that draw a warning */

import * as definitions from '../codec/definitions';
import type { AmqpError, ReactorError } from '../codec/errors';
import type { AnyFields, BeginFields, ErrorFields } from '../codec/field_types';
import { ROLE_RECEIVER, ROLE_SENDER } from '../codec/link_modes';
import { CLOSED } from '../engine/endpoint';
import type { Attach, EngineLink } from '../engine/link';
import { FULL_BUILD } from '../full_build';
import { INT_MAX, UINT_MAX } from '../quantities';
import { BUFFER_SIZE, EngineSession } from '../engine/session';
import { SessionError } from './errors';
import { attempt, type WaitOptions } from './wait';
import { checked_number } from '../network/option_checks';
import { CAN_SERVE } from '../platform';
import type { Connection } from './connection';
import { Consumer } from './consumer/consumer';
import { Controller } from './transactions/controller';
import type { Transaction } from './transactions/transaction';
import { COORDINATOR_LINK, CoordinatorLink } from './transactions/coordinator_link';
import { checked_error, Endpoint } from './endpoint';
import type { SessionContext, SessionEventMap, StreamContext, StreamEventMap } from './events';
import type { Link } from './link';
import { admit_if_inside } from './link_gate';
import { attach_for, link_options, named_node } from './link_options';
import { check_one_argument } from './mistakes/argument_mistakes';
import type {
  InheritedOptions,
  LinkOptions,
  ReceiverOptions,
  SenderOptions,
  SessionBufferSize,
  StreamOptions,
} from './options';
import { PendingClose } from './consumer/pending_close';
import { Receiver } from './receiver';
import { Sender } from './sender';

export class Session extends Endpoint<SessionEventMap> {
  /** @internal */
  readonly engine: EngineSession;
  readonly connection: Connection;
  options: InheritedOptions & AnyFields = {};
  /** @internal Whether the session was made for one link, and is to end with that link. */
  ends_with_link = false;
  private readonly pending_close = new PendingClose();
  private controller: Controller | undefined = undefined;

  /** @internal */
  constructor(connection: Connection, buffer_size: SessionBufferSize | undefined) {
    super(connection);
    this.connection = connection;
    const { incoming = BUFFER_SIZE, outgoing } = buffer_sizes(buffer_size);
    const begin = { next_outgoing_id: 0, incoming_window: incoming, outgoing_window: UINT_MAX };
    this.engine = new EngineSession(connection.engine, this, definitions.begin.create(begin));
    this.engine.buffer_size = outgoing ?? BUFFER_SIZE;
    this.engine.counts_unsettled = outgoing !== undefined;
  }

  /** The frames of this side. `begin` may be changed until the open handler returns. */
  get local(): { channel?: number; begin: BeginFields; end: ErrorFields } {
    return this.engine.local;
  }

  get remote(): { channel?: number; begin?: BeginFields; end?: ErrorFields } {
    return this.engine.remote;
  }

  /** Why the session ended: the error of the peer's end, or this side's own reason. */
  get error(): AmqpError | undefined {
    return this.remote.end?.error ?? this.engine.failure;
  }

  /** Whether the session itself is closed, whatever its connection is. */
  is_itself_closed(): boolean {
    return this.engine.is_itself_closed;
  }

  override is_open(): boolean {
    return super.is_open() && !this.pending_close.is_waiting;
  }

  open(): void {
    this.engine.open();
  }

  /** Ends the session and its links. Queued messages leave first. */
  close(error?: AmqpError): void {
    const checked = checked_error(error);
    this.pending_close.begin(this.all_links(), () => {
      this.engine.close(checked);
      this.notify();
    });
  }

  /** Opens a link to send on. A string is the address of its target. */
  open_sender(options: SenderOptions | string = {}): Sender {
    if (FULL_BUILD) check_one_argument('open_sender', arguments);
    return this.open_link(this.create_link(Sender, ROLE_SENDER, options));
  }

  /** Opens a link to receive on. A string is the address of its source. */
  open_receiver(options: StreamOptions): Receiver<StreamEventMap>;
  open_receiver(options?: ReceiverOptions | string): Receiver;
  open_receiver(options: ReceiverOptions | string = {}): Receiver<any> {
    if (FULL_BUILD) check_one_argument('open_receiver', arguments);
    return this.open_link(this.create_link(Receiver, ROLE_RECEIVER, options));
  }

  /** Opens a receiver to pull messages from, in place of hearing `message` events. */
  open_consumer(options: StreamOptions): Consumer<StreamContext>;
  open_consumer(options?: ReceiverOptions | string): Consumer;
  open_consumer(options: ReceiverOptions | string = {}): Consumer<any> {
    if (FULL_BUILD) check_one_argument('open_consumer', arguments);
    return this.open_link(this.create_link(Consumer, ROLE_RECEIVER, options));
  }

  /** Declares a transaction at the peer's coordinator. Several may be open at once. */
  begin_transaction(options?: WaitOptions): Promise<Transaction> {
    return attempt(options, () => {
      if (!this.controller || this.controller.ending()) this.controller = new Controller(this);
      return this.controller.declare(options);
    });
  }

  /** @internal */
  get label(): string {
    return `${this.connection.label} session`;
  }

  /** @internal */
  all_links(): (Sender | Receiver)[] {
    return Array.from(this.engine.links, (link) => link.observer as Sender | Receiver);
  }

  /** @internal */
  context(): SessionContext {
    return { session: this, connection: this.connection, container: this.connection.container };
  }

  /** @internal */
  accept_link({ name, role, target }: Attach): EngineLink {
    // The role is the peer's, and is true if the peer receives.
    if (role) return this.create_link(Sender, ROLE_SENDER, { name }, true).engine;
    if (!CAN_SERVE || !(target instanceof definitions.coordinator))
      return this.create_link(Receiver, ROLE_RECEIVER, { name }, true).engine;
    const options = { ...COORDINATOR_LINK, name };
    return new CoordinatorLink(this, options, attach_for(ROLE_RECEIVER, options, this, true)).engine;
  }

  /** @internal */
  on_remote_open(): void {
    this.announce_open('session_open');
    super.notify();
  }

  /** @internal */
  on_remote_close(): void {
    const { error } = this;
    if (!error) return void this.announce('session_close');

    // Some brokers refuse a link by ending its session, so links that were still opening always get close events.
    // The other links get them only if nothing listens to the session's.
    const links = this.all_links().filter((link) => !link.engine.ended);
    const close_links = (refused: boolean): boolean =>
      links.filter((link) => link.engine.unconfirmed === refused && link.announce_close()).length > 0;
    const refusal_heard = close_links(true);
    const error_heard = this.announce('session_error');
    if (this.announce('session_close') || error_heard || close_links(false) || refusal_heard) return;
    this.report_unheard(new SessionError(error, this), this.connection.is_server);
  }

  /** @internal */
  on_end(intended: boolean): void {
    this.end_reason ??= { failure: this.failure() ?? (intended ? undefined : this.last_failure) };
    this.connection.on_session_end(this);
    this.notify();
  }

  /** @internal */
  get last_failure(): ReactorError | undefined {
    return this.connection.last_failure;
  }

  /** @internal */
  ending(): ReactorError | undefined {
    return (
      this.failure() ??
      this.connection.ending() ??
      (this.engine.over ? new SessionError({}, this) : undefined)
    );
  }

  /** @internal */
  failure(): ReactorError | undefined {
    if (this.end_reason) return this.end_reason.failure;
    if (this.error) return new SessionError(this.error, this);
    return this.remote.end ? undefined : this.connection.failure();
  }

  /** @internal While the connection is down, a close has no answer to wait for. */
  is_finished(): boolean {
    return this.engine.received === CLOSED || (this.connection.is_down && this.ending() !== undefined);
  }

  /** @internal */
  override get will_learn(): boolean {
    return this.awaited || (this.connection.awaited && this.all_links().every((link) => link.will_learn));
  }

  /** @internal */
  override notify(): void {
    super.notify();
    for (const link of this.all_links()) link.notify();
  }

  /** @internal */
  create_link<L extends Link<any>>(
    Type: new (session: Session, options: LinkOptions, attach: Attach) => L,
    role: boolean,
    given: LinkOptions | string,
    answering = false,
  ): L {
    const options = link_options(role, given, this);
    const link = new Type(this, options, attach_for(role, options, this, answering));
    link.engine.node = named_node(role, options);
    return link;
  }

  /** @internal */
  open_link<L extends Link<any>>(link: L): L {
    this.open();
    link.open();
    if (FULL_BUILD) admit_if_inside(this.connection, link);
    return link;
  }
}

/** The checked value of `session_buffer_size` for each direction of a session. */
function buffer_sizes(given: SessionBufferSize | undefined): { incoming?: number; outgoing?: number } {
  const { incoming, outgoing } =
    given && typeof given === 'object' ? given : { incoming: given, outgoing: given };
  const checked = (size: unknown): number | undefined =>
    size ? Math.min(checked_number('session_buffer_size', size, 1, Infinity), INT_MAX) : undefined;
  return { incoming: checked(incoming), outgoing: checked(outgoing) };
}
