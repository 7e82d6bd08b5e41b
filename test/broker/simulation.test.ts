// BROKER_SEEDS is how many worlds to run, and BROKER_FIRST_SEED where to start. A seed fixes the clients'
// choices. Expiry goes by the clock, so a failure may take a few runs to come again.

import { expect } from 'chai';
import { World } from './world';

const SEEDS = Number(process.env.BROKER_SEEDS ?? 12);
const FIRST_SEED = Number(process.env.BROKER_FIRST_SEED ?? 1);
const STEPS = 600;

describe('a broker with random clients', () => {
  it('has each accepted message in exactly one place, and holds no bytes at the end', async function () {
    this.timeout(60_000 + 2000 * SEEDS);
    let accepted = 0;
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      accepted += await new World(seed).run(STEPS).catch((cause) => {
        throw new Error(`seed ${seed}: ${cause.message}`, { cause });
      });
    }
    expect(accepted, 'messages accepted').to.be.above(20 * SEEDS);
  });
});
