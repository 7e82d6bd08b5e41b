import { setTimeout as wait } from 'node:timers/promises';

const WARM_UP = 1000;
const DURATION = 1500;

/** Prints how fast `count()` rises, a second, once the compiler has had its time; then exits. */
export async function measure(count) {
  await wait(WARM_UP);
  const [start, before] = [performance.now(), count()];
  await wait(DURATION);
  console.log(((count() - before) * 1000) / (performance.now() - start));
  process.exit();
}
