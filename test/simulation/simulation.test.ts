import { expect } from 'chai';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** In a process of its own, since a run takes over the timers. It rejects with the seeds that failed. */
async function simulate(seed, count) {
  const env = { ...process.env, SEED: String(seed), COUNT: String(count), TRACE: '' };
  const args = ['--require', 'tsx/cjs', join(__dirname, 'run.ts')];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env, timeout: 110_000 });
  return JSON.parse(stdout);
}

describe('a simulated client and server', function () {
  this.timeout(120_000);

  it('keep order, credit and windows, end every delivery and promise, and retain nothing', async () => {
    const totals = await simulate(1, 100);
    expect(totals).to.include({ runs: 100, failures: 0 });
    expect(totals).to.include.keys(
      'wraps',
      'drains',
      'aborts',
      'resent',
      'reopens',
      'paused_attaches',
      'links_by_server',
    );
  });
});
