import { error_text, type ReactorError } from '../../codec/errors';
import type { EngineReceiver } from '../../engine/receiver';
import { CAN_TRACE, soon, warn } from '../../platform';
import type { Connection } from '../connection';
import { Fifo } from '../consumer/fifo';
import type { LinkDelivery } from '../delivery';
import { Endpoint } from '../endpoint';
import { AbortError, LinkError } from '../errors';
import type { EventContext, MessageContext, MessageErrorContext } from '../events';
import { inner_session, open_inner_receiver } from '../inner_links';
import { is_traced, PROCESS } from '../tracing/channels';
import { trace_handler } from '../tracing/receiving';
import { attempt, type WaitOptions } from '../wait';
import { backed_off, failure_delay } from './delays';
import { Job, type WorkerContext } from './job';
import { JobQueue } from './job_queue';
import { set_aside } from './set_aside';
import { WorkerLink } from './worker_link';
import { worker_settings, type WorkerOptions, type WorkerSettings } from './worker_options';

export type WorkerHandler = (context: WorkerContext) => unknown;

export interface HandlerErrorContext extends MessageContext {
  worker: Worker;
  /** What the handler threw. */
  error: any;
  /** Which attempt failed, from 1. */
  attempt: number;
}

export interface WorkerEventMap {
  handler_error: HandlerErrorContext;
  /** A responder's reply was refused, or not taken in time. */
  reply_error: HandlerErrorContext;
  message_error: MessageErrorContext;
  error: any;
}

export interface StopReport {
  /** How many messages were still being handled, or could not go back to the broker, when the time ran out. */
  unfinished: number;
}

const REATTACH = { delay: 100, multiplier: 2, max_delay: 10_000 };

const workers = new WeakMap<Connection, Set<Worker>>();

/** @internal The workers of a connection that have not ended. */
export function workers_of(connection: Connection): Set<Worker> {
  if (!workers.has(connection)) workers.set(connection, new Set());
  return workers.get(connection)!;
}

/** Runs a handler for each message, a bounded number at a time, and settles each by how its handler ends. */
export class Worker extends Endpoint<WorkerEventMap> {
  readonly connection: Connection;
  options: WorkerOptions;
  /** A worker that is stopping waits for its jobs, and one that is detaching waits for its link too. */
  private phase: 'working' | 'stopping' | 'detaching' | 'ended' = 'working';
  private readonly settings: WorkerSettings;
  private link: WorkerLink;
  private readonly waiting = new JobQueue();
  /** The jobs that have started, with those that rest after a failure before they go back to the broker. */
  private readonly in_hand = new Fifo<Job>();
  private resting = 0;
  private unfinished = 0;
  private check_due = false;
  private detaches = 0;
  private attached_at = 0;
  private attach_timer: ReturnType<typeof setTimeout> | undefined = undefined;
  private last_detach: ReactorError | undefined = undefined;
  private last_warning: string | undefined = undefined;

  /** @internal */
  constructor(
    connection: Connection,
    options: WorkerOptions | string,
    /** @internal */
    protected readonly handler: WorkerHandler,
  ) {
    super(connection);
    if (typeof handler !== 'function') throw new TypeError('the second argument must be the handler');
    this.connection = connection;
    this.settings = worker_settings(options);
    this.link = this.open_link();
    this.options = this.link.options;
    workers_of(connection).add(this);
    this.check_link_soon();
  }

  /**
   * Takes no more messages, releases those that have not started, and resolves once the handlers have finished.
   * At the timeout their signals abort, and their messages go back as failed attempts.
   */
  stop(options?: WaitOptions): Promise<StopReport> {
    return attempt(options, async () => {
      this.close();
      await this.finished(options).catch((reason: Error) => {
        this.give_up(reason);
        return this.finished();
      });
      return { unfinished: this.unfinished };
    });
  }

  /** Like `stop`, without the wait. */
  close(): void {
    if (this.phase !== 'working') return;
    this.phase = 'stopping';
    clearTimeout(this.attach_timer);
    // The credit goes first, or the broker would send what is released straight back.
    this.link.pause();
    for (const { delivery } of this.waiting.take_out(can_go_back)) set_aside(delivery);
    for (const job of values_of(this.in_hand)) job.wake();
    this.check_link_soon();
  }

  /** @internal Stops waiting for the jobs that are left, and returns how many there were. */
  give_up(cause: Error): number {
    const reason = new AbortError('the worker has stopped', undefined, { cause });
    const jobs = [...this.in_hand.take_out(() => true), ...this.waiting.take_out(() => true)];
    for (const job of jobs) {
      if (job.is_undecided) this.link.give_back(job.delivery);
      job.abort(reason);
    }
    this.resting = 0;
    this.unfinished += jobs.length;
    this.check_link_soon();
    return jobs.length;
  }

  /** @internal */
  on_message(context: MessageContext): void {
    const job = new Job(context, this);
    // A message that came settled cannot go back, so it is handled even during a stop.
    if (this.phase !== 'working' && can_go_back(job)) return set_aside(job.delivery);
    this.waiting.push(job);
    this.start_jobs();
  }

  /** @internal Whether a job that has started has yet to settle a message of this link. */
  has_undecided(link: object): boolean {
    return values_of(this.in_hand).some((job) => job.receiver === link && job.is_undecided);
  }

  /** @internal A link reports its changes in the middle of a read or a write, when no handler may run. */
  check_link_soon(): void {
    if (this.check_due) return;
    this.check_due = true;
    soon(() => {
      this.check_due = false;
      this.check_link();
    });
  }

  /** @internal Runs the handler once. */
  protected handle(job: Job): unknown {
    return this.handler(job);
  }

  /** @internal Deals with a message whose handler has failed for the last time. */
  protected async on_last_failure(job: Job): Promise<void> {
    const { retry } = this.settings;
    if (retry && job.attempt >= retry.attempts) {
      const description = `the handler failed ${job.attempt === 1 ? 'once' : `${job.attempt} times`}`;
      return void job.delivery.reject({ condition: 'amqp:internal-error', description });
    }
    if (this.phase === 'working') await this.rest(job);
    if (!job.is_undecided) return;
    this.link.give_back(job.delivery);
    if (job.group === undefined) return;
    // The rest of its group goes back with it, ahead of the new credit, so that the broker can deliver them
    // again in order.
    this.connection.engine.dispositions_first = true;
    for (const { delivery } of this.waiting.take_out((each) => each.group === job.group && can_go_back(each)))
      delivery.release();
  }

  /** @internal Raises an event about a job. If nothing listens, it warns, though not twice running in the same words. */
  protected announce_failure(event: 'handler_error' | 'reply_error', job: Job, error: unknown): void {
    const { message, delivery, receiver, session, attempt } = job;
    if (this.announce(event, { message, delivery, receiver, session, attempt, error })) return;
    const text = `nothing listens for ${event}: ${error_text(error)}`;
    if (text !== this.last_warning) warn((this.last_warning = text));
  }

  private start_jobs(): void {
    while (this.in_hand.length - this.resting < this.settings.concurrency) {
      const job = this.waiting.shift();
      if (job === undefined) return;
      if (job.delivery.stale) this.waiting.on_finished(job);
      else void this.run(job);
    }
  }

  private async run(job: Job): Promise<void> {
    const entry = this.in_hand.push(job);
    for (; ; job.attempt++) {
      try {
        await (CAN_TRACE && is_traced(PROCESS)
          ? trace_handler(job, this.handle.bind(this, job))
          : this.handle(job));
        if (job.is_undecided) job.delivery.accept();
        break;
      } catch (error) {
        if (!(await this.tries_again(job, error))) break;
      }
    }
    // A stop that ran out of time has removed it already.
    if (entry.previous || this.in_hand.first === entry) this.in_hand.remove(entry);
    this.waiting.on_finished(job);
    this.start_jobs();
    if (this.phase !== 'working') this.check_link_soon();
  }

  /** Deals with a failed attempt, and resolves to whether the handler should now run again. */
  private async tries_again(job: Job, error: unknown): Promise<boolean> {
    // A handler that throws once its signal has aborted is only doing as it was asked.
    if (job.is_aborted) return false;
    this.announce_failure('handler_error', job, error);
    const { retry } = this.settings;
    if (retry && job.attempt < retry.attempts && this.phase === 'working' && job.is_undecided) {
      await job.sleep(backed_off(retry, job.attempt));
      if (this.phase === 'working' && job.is_undecided) return true;
    }
    if (job.is_undecided) await this.on_last_failure(job);
    return false;
  }

  /**
   * Keeps a failed message for a moment, while another takes its place. Only so many give up their credit too,
   * or a handler that always fails would pull in the whole queue.
   */
  private async rest(job: Job): Promise<void> {
    const delivery = job.delivery as LinkDelivery;
    if (++this.resting <= this.settings.link.credit_window) job.receiver.engine.free_place(delivery);
    this.start_jobs();
    await job.sleep(failure_delay(job.message));
    this.resting = Math.max(this.resting - 1, 0);
  }

  private check_link(): void {
    const { link } = this;
    for (const job of values_of(this.in_hand)) if (job.delivery.stale) job.abort(job.receiver.loss());
    this.waiting.take_out(({ delivery }) => delivery.stale);
    if (link.engine.is_open) this.attached_at ||= Date.now();

    if (this.phase === 'working' && link.ending()) {
      if (link.is_worth_retrying) this.attach_again();
      else this.end_with(link.failure());
    }
    this.start_jobs();
    if (this.phase === 'stopping' && this.in_hand.length === 0) void this.detach();
    this.notify();
  }

  private open_link(): WorkerLink {
    const link = open_inner_receiver(inner_session(this.connection), WorkerLink, this.settings.link);
    link.worker = this;
    return link;
  }

  /** The new link is made at once and held back, so that it can tell the worker if the connection closes. */
  private attach_again(): void {
    const was_steady = this.attached_at > 0 && Date.now() - this.attached_at > REATTACH.max_delay;
    this.detaches = was_steady ? 1 : this.detaches + 1;
    this.attached_at = 0;
    this.last_detach = this.link.ending();
    const { engine } = (this.link = this.open_link());
    engine.defer_attach(true);
    clearTimeout(this.attach_timer);
    this.attach_timer = setTimeout(() => engine.defer_attach(false), backed_off(REATTACH, this.detaches));
  }

  private end_with(failure: ReactorError | undefined): void {
    this.end_reason = { failure };
    this.close();
    // The connection has reported its own failure.
    if (failure && !this.connection.ending()) this.report_unheard(failure, this.connection.is_server);
  }

  private async detach(): Promise<void> {
    this.phase = 'detaching';
    const { link } = this;
    // The connection's close may be waiting for this link, and must still leave its subscription in place.
    if (!link.ending()) link.dispose();
    else if (link.is_finished()) link.session.engine.close();
    await link.closed({ timeout: link.close_timeout }).catch(() => {});
    this.phase = 'ended';
    workers_of(this.connection).delete(this);
    this.notify();
  }

  private finished(options?: WaitOptions): Promise<void> {
    return this.watch('the handlers', options, (wait) => this.is_finished() && wait.resolve());
  }

  /** @internal */
  get engine(): EngineReceiver {
    return this.link.engine;
  }

  /** @internal */
  get label(): string {
    return `${this.connection.label} worker`;
  }

  /** @internal */
  context(): EventContext & { worker: Worker } {
    return { worker: this, connection: this.connection, container: this.connection.container };
  }

  /** @internal */
  get last_failure(): ReactorError | undefined {
    return this.connection.last_failure ?? (this.is_open() ? undefined : this.last_detach);
  }

  /** @internal */
  ending(): ReactorError | undefined {
    if (this.phase === 'working') return undefined;
    return this.failure() ?? new LinkError({ description: 'the worker has stopped' }, this.link);
  }

  /** @internal */
  failure(): ReactorError | undefined {
    return this.end_reason?.failure;
  }

  /** @internal */
  is_finished(): boolean {
    return this.phase === 'ended' && this.in_hand.length === 0;
  }

  /** @internal */
  override is_ready(): boolean {
    return this.link.is_ready();
  }

  /** @internal An application that has awaited the open will not wait again, so it must be told of an error. */
  override get learns_by_waiting(): boolean {
    return false;
  }
}

function can_go_back({ delivery }: Job): boolean {
  return !delivery.remote_settled;
}

function values_of<T>(fifo: Fifo<T>): T[] {
  const values: T[] = [];
  for (let entry = fifo.first; entry; entry = entry.next) values.push(entry.value);
  return values;
}
