import { scheduler } from 'node:timers/promises';

/** Takes over the timers of the process, so that time passes only when a run says so. */
export class Clock {
  readonly timers = new Set<{ due: number; period?: number; callback: () => void }>();
  private now = 0;

  constructor() {
    const set = (callback, delay, period?) => {
      const timer = { due: this.now + delay, period, callback };
      this.timers.add(timer);
      return timer;
    };
    const clear = (timer) => this.timers.delete(timer);
    Object.assign(globalThis, {
      setTimeout: (callback, delay) => set(callback, delay),
      setInterval: (callback, delay) => set(callback, delay, delay),
      clearTimeout: clear,
      clearInterval: clear,
    });
    scheduler.wait = (delay, { signal }) =>
      new Promise((resolve, reject) => {
        const timer = set(resolve, delay);
        signal.onabort = () => (clear(timer), reject(signal.reason));
      });
  }

  /** Runs the next timer. Returns false if there is none. */
  tick() {
    const [timer] = [...this.timers].sort((a, b) => a.due - b.due);
    if (!timer) return false;
    this.now = timer.due;
    if (timer.period === undefined) this.timers.delete(timer);
    else timer.due += timer.period;
    timer.callback();
    return true;
  }
}
