// Seeded mutation of valid inputs. FUZZ_SECONDS gives each target a time in place of its count of runs,
// and FUZZ_SEED gives it other inputs.

import { expect } from 'chai';
import { after_test } from '../support/cleanup';

const SECONDS = Number(process.env.FUZZ_SECONDS ?? 0);
const SEED = Number(process.env.FUZZ_SEED ?? 1);

/** Typecodes, descriptors and the edges of sizes. */
const TELLING_BYTES = [
  ...Buffer.from('00017f80feff404142434445525356707375778083a0a1a3b0b1c0c1d0d1e0f0', 'hex'),
];
const TELLING_TEXT = [
  ...`\0\x01 \n%@:/?#&=,;()[]'"\\.-+_*09é\ud800😀`,
  ...'__proto__ constructor %00 %zz =2C 1e999 0x -1 NOT AND LIKE ESCAPE IN NULL'.split(' '),
];

export class Random {
  constructor(private state) {}

  /** A whole number from 0 up to `bound`. */
  below(bound) {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * bound);
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** A copy of `items` with a few of them replaced, added, dropped, repeated or cut off. */
  edit(items, make_item) {
    const edited = [...items];
    do {
      const at = this.below(edited.length);
      const kind = this.below(12);
      if (kind < 7) edited[at] = make_item(edited[at]);
      else if (kind < 8) edited.splice(at, 0, make_item(edited[at]));
      else if (kind < 9) edited.splice(at, 1 + this.below(4));
      else if (kind < 11) edited.splice(this.below(edited.length), 0, ...edited.slice(at, at + 8));
      else edited.length = at;
    } while (this.below(2));
    return edited;
  }

  bytes(valid) {
    const byte = (old = 0) => this.pick([this.below(256), this.pick(TELLING_BYTES), old + 1, old - 1]);
    return Buffer.from(this.edit(valid, byte));
  }

  text(valid) {
    return this.edit(valid, () => this.pick(this.below(2) ? TELLING_TEXT : valid)).join('');
  }

  split(bytes) {
    const pieces = [];
    for (let at = 0; at < bytes.length;)
      pieces.push(bytes.subarray(at, (at += 1 + this.below(bytes.length))));
    return pieces;
  }
}

/**
 * Declares a test. `parse` must return, or throw one of `errors`; it returns false for a refusal that is
 * no error. Some inputs must be taken and some refused, or the mutations would be showing nothing.
 */
export function fuzz(name, { runs, errors, make, parse }) {
  it(name, async function () {
    this.timeout(60_000 + 1000 * SECONDS);
    // Most inputs are refused, and most of the time would go on their stacks.
    const { stackTraceLimit } = Error;
    after_test(() => void (Error.stackTraceLimit = stackTraceLimit));
    Error.stackTraceLimit = 2;
    const random = new Random(SEED);
    const deadline = Date.now() + 1000 * SECONDS;
    let run = 0;
    let taken = 0;
    for (; run < runs || Date.now() < deadline; run++) {
      const input = make(random);
      try {
        if ((await parse(input, random)) !== false) taken++;
      } catch (cause) {
        if (errors.some((type) => cause instanceof type)) continue;
        throw new Error(`run ${run} of seed ${SEED} failed on ${JSON.stringify(input)}`, { cause });
      }
    }
    expect(taken, 'inputs taken').to.be.within(1, run - 1);
    if (SECONDS) this.test.title += `: ${run} inputs, ${taken} taken`;
  });
}
