import { setTimeout as wait } from 'node:timers/promises';

const WARM_UP = 1500;
const DURATION = 1000;

/** The settings of this run, which the driver passes as JSON. */
export const settings = JSON.parse(process.argv[2]);

/** Gives the driver one line: a port, or a result. */
export function report(value) {
  console.log(JSON.stringify(value));
}

/** Reports how fast `count()` rises, a second, once the compiler has had its time. */
export async function report_rate(count, warm_up = WARM_UP, duration = DURATION) {
  await wait(warm_up);
  const [start, before] = [performance.now(), count()];
  await wait(duration);
  report(((count() - before) * 1000) / (performance.now() - start));
}

/** The bytes that are in use, on the heap and off it. */
export async function memory_in_use() {
  // Memory off the heap is freed a moment after a collection.
  for (let i = 0; i < 3; i++) {
    globalThis.gc();
    await wait(20);
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

// The driver ends a run by closing standard input, which also happens if the driver dies.
process.stdin.on('end', () => process.exit()).resume();
