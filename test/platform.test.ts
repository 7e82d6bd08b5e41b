import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { at_end_of_turn, in_next_turn, repeat, soon } from '../lib/platform';

describe('the platform', () => {
  it('runs tasks soon, then at the end of the turn, then in the next', async () => {
    const order = [];
    await new Promise<void>((resolve) => {
      in_next_turn(() => order.push('next turn'));
      in_next_turn(resolve);
      at_end_of_turn(() => order.push('end of turn'));
      soon(() => order.push('soon'));
      Promise.resolve()
        .then(() => {})
        .then(() => order.push('continuation'));
    });
    expect(order).to.eql(['soon', 'continuation', 'end of turn', 'next turn']);
  });

  it('repeats a task until it is stopped', async () => {
    let runs = 0;
    const stop = repeat(() => ++runs === 3 && stop(), 1);
    // The slower task outlasts the run that the faster would make next.
    await new Promise<void>((resolve) => {
      let later = 0;
      const stop_slower = repeat(() => runs >= 3 && ++later === 2 && (stop_slower(), resolve()), 5);
    });
    expect(runs).to.equal(3);
  });

  it('makes what a task throws an uncaught exception', () => {
    const program = `process.on('uncaughtException', (error, origin) => console.log(error, origin));
      const platform = require('../lib/platform');
      for (const name of ['soon', 'at_end_of_turn', 'in_next_turn']) platform[name](() => { throw name; });`;
    const output = execFileSync(process.execPath, ['--require', 'tsx/cjs', '--eval', program], {
      cwd: __dirname,
    });
    expect(String(output).trim().split('\n')).to.eql(
      ['soon', 'at_end_of_turn', 'in_next_turn'].map((name) => `${name} uncaughtException`),
    );
  });
});
