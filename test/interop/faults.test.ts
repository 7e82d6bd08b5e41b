import { expect } from 'chai';
import { join } from 'node:path';
import { temporary_folder } from '../store/support';
import { after_test } from '../support/cleanup';
import { Child } from './peers/processes';

const RUN = { messages: 100_000, faults: 200, seed: Number(process.env.SEED ?? 1) };

async function run(options) {
  const args = [
    '--require',
    'tsx/cjs',
    join(__dirname, 'peers', 'through_faults.ts'),
    JSON.stringify(options),
  ];
  const child = new Child('the client', process.execPath, args);
  after_test(() => child.stop('SIGKILL'));
  await child.ended;
  expect(child.process.exitCode, child.output).to.equal(0);
  // Anything else that it printed, such as a warning, fails here.
  expect(child.output).to.match(/^{.*}\n$/);
  console.log(`\n  seed ${RUN.seed}: ${child.output}`);
  return JSON.parse(child.output);
}

describe('through a proxy that cuts, stalls and half-closes', () => {
  it('100,000 messages survive 200 faults, and the process exits by itself', async () => {
    const { faults, disconnects, ...report } = await run(RUN);
    expect(report).to.deep.include({ accepted: RUN.messages, lost: 0, damaged: 0, broker_errors: [] });
    expect(Object.values(faults).reduce((sum, count) => sum + count)).to.equal(RUN.faults);
    expect(Object.values(faults)).to.not.include(0);
    expect(disconnects.producer + disconnects.consumer).to.be.at.least(RUN.faults);
    expect(Object.values(disconnects)).to.not.include(0);
  }).timeout(120_000);

  for (const store of ['in memory', 'with data']) {
    it(`a queue with a duplicate_window takes each message once, ${store}`, async () => {
      const data = store === 'with data' ? temporary_folder() : undefined;
      const messages = RUN.messages / 4;
      const report = await run({ ...RUN, messages, faults: RUN.faults / 4, duplicate_window: 600_000, data });
      expect(report).to.deep.include({
        accepted: messages,
        enqueued: messages,
        lost: 0,
        damaged: 0,
        broker_errors: [],
      });
      expect(report.dropped).to.be.above(0);
    }).timeout(120_000);
  }
});
