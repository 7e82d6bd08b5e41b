import { Fifo } from '../consumer/fifo';
import type { Job } from './job';

/**
 * @internal The jobs that have yet to start. A job of a group becomes ready only when the one before it
 * has finished.
 */
export class JobQueue {
  private readonly ready = new Fifo<Job>();
  /** Each group that has a job ready or in hand, with the jobs that wait behind that one. */
  private readonly groups = new Map<unknown, Fifo<Job>>();

  push(job: Job): void {
    const { group } = job;
    const waiting = group === undefined ? undefined : this.groups.get(group);
    (waiting ?? this.ready).push(job);
    if (group !== undefined && !waiting) this.groups.set(group, new Fifo());
  }

  shift(): Job | undefined {
    return this.ready.shift();
  }

  /** Lets the next job of the same group start. */
  on_finished({ group }: Job): void {
    if (group === undefined) return;
    const next = this.groups.get(group)!.shift();
    if (next) this.ready.push(next);
    else this.groups.delete(group);
  }

  /** Removes the jobs that pass a test, and returns them. */
  take_out(test: (job: Job) => boolean): Job[] {
    const behind = [...this.groups.values()].flatMap((waiting) => waiting.take_out(test));
    const ready = this.ready.take_out(test);
    for (const job of ready) this.on_finished(job);
    return [...ready, ...behind];
  }
}
