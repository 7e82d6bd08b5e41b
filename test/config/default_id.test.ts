import { expect } from 'chai';
import { execFileSync } from 'node:child_process';

const run = (code) => execFileSync(process.execPath, ['--print', code], { encoding: 'utf8' }).trim();

describe("the default container's id", () => {
  it('is a UUID that differs between processes, even with Math.random faked', () => {
    const [one, two] = [1, 2].map(() => run("Math.random = () => 0.5; require('amqp-reactor').id"));
    expect(one).to.match(/^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
    expect(one).not.to.equal(two);
  });
});
