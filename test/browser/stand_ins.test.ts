import { expect } from 'chai';
import fc from 'fast-check';
import { spawnSync } from 'node:child_process';
import * as event_names from '../../browser/stand_ins/compat/event_names';
import * as by_table from '../../browser/stand_ins/engine/framing/performatives';
import { Reader } from '../../lib/codec/reader';
import * as enums from '../../lib/compat/event_names';
import * as direct from '../../lib/engine/framing/performatives';
import { ROOT } from '../examples/program';

/** What a reader makes of some bytes: the fields that the engine uses, or the name of the error. */
function result_of(read, bytes, names?) {
  const reader = new Reader().reset(bytes);
  try {
    const fields = read(reader);
    const used = Object.fromEntries((names ?? Object.keys(fields)).map((name) => [name, fields[name]]));
    const { tag_start, tag_end, ...rest } = used;
    return { used, seen: { ...rest, tag: bytes.subarray(tag_start, tag_end), position: reader.position } };
  } catch (error) {
    return { seen: error.name };
  }
}

describe("the browser build's stand-ins", () => {
  it('pass the tests of the codec and the engine', () => {
    const mocha = [require.resolve('mocha/bin/mocha.js'), '--require', 'test/browser/use_stand_ins.js'];
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [...mocha, 'test/{codec,engine}/*.test.ts'],
      { cwd: ROOT, encoding: 'utf8' },
    );
    expect(status, stdout + stderr).to.equal(0);
  });

  it('name the same events', () => {
    expect({ ...event_names }).to.eql({ ...enums });
  });

  const uint = ['43', '5207', '5009', '600102', '70ffffffff'];
  const boolean = ['41', '42', '5600', '5601'];
  const state = ['00532445', '00532645', '005327c0020141', '00537f45'];
  const binary = ['a000', 'a00174', 'b0000000027475'];
  const map = ['c10100', 'c10502a3016b41'];
  const anything = [...uint, ...boolean, ...state, ...binary, ...map, '5602', '44', 'a10178', '45', 'ff'];
  const performatives = {
    transfer: [
      (module) => (reader) => new module.Transfer().read(reader),
      [uint, uint, binary, uint, boolean, boolean, uint, state, boolean, boolean, boolean],
    ],
    flow: [(module) => module.read_flow, [...Array(8).fill(uint), boolean, boolean, map]],
    disposition: [(module) => module.read_disposition, [boolean, uint, uint, boolean, state, boolean]],
  };

  for (const [name, [reader_in, fields]] of Object.entries<any>(performatives)) {
    it(`read and refuse the same encodings of a ${name}`, () => {
      const field = (fitting) =>
        fc.oneof(
          { weight: 20, arbitrary: fc.constantFrom('40', ...fitting) },
          { weight: 1, arbitrary: fc.constantFrom(...anything) },
        );
      const lists = fc.tuple(...[...fields, anything].map(field));
      const kinds = new Set();
      const property = fc.property(lists, fc.nat(fields.length + 1), (list, count) => {
        const body = Buffer.from(list.slice(0, count).join(''), 'hex');
        const bytes = Buffer.concat([Buffer.of(0xc0, body.length + 1, count), body]);
        const { used, seen } = result_of(reader_in(direct), bytes);
        expect(result_of(reader_in(by_table), bytes, used && Object.keys(used)).seen).to.eql(seen);
        kinds.add(used ? 'read' : seen);
      });
      fc.assert(property, { seed: 1, numRuns: 2000 });
      expect([...kinds]).to.have.members(['read', 'DecodeError']);
    });
  }
});
