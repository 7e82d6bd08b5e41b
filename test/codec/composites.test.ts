import { expect } from 'chai';
import { decode, DecodeError, encode, EncodeError, message, Typed, types } from '../../lib/codec';
import { read_any } from '../../lib/codec/composite';
import * as definitions from '../../lib/codec/definitions';
import { Reader } from '../../lib/codec/reader';
import { bytes, expect_bytes, list32, list8, map32, symbol } from './support';

const read = (text) => read_any(new Reader().reset(bytes(text)));
const { error, open, source, target } = definitions;

/** A value for a field of each type, and its bytes. */
const SAMPLES = {
  boolean: [true, '41'],
  ubyte: [1, '50 01'],
  ushort: [2, '60 0002'],
  uint: [300, '70 0000012c'],
  ulong: [4, '53 04'],
  timestamp: [new Date(5), '83 00000000 00000005'],
  binary: [bytes('06'), 'a0 01 06'],
  string: ['s', 'a1 01 73'],
  symbol: ['y', 'a3 01 79'],
  map: [{ k: true }, map32('a1016b', '41')],
  fields: [{ k: true }, map32('a3016b', '41')],
  error: [error.create({ condition: 'c' }), `00531d ${list32('a30163')}`],
  source: [source.create({ address: 'a' }), `005328 ${list32('a10161')}`],
  target: [target.create({ address: 'a' }), `005329 ${list32('a10161')}`],
  '*': [message.accepted(), '005324 45'],
};
const SYMBOLS = [['a'], 'f0 0000000a 00000001 b3 00000001 61'];

describe('composites', () => {
  for (const type of Object.values(definitions)) {
    it(`writes every field of ${type.composite_type}, and reads them by code or by symbol`, () => {
      const samples = type.fields.map((field) => (field.multiple ? SYMBOLS : SAMPLES[field.type]));
      const value = type.create(Object.fromEntries(type.fields.map(({ name }, i) => [name, samples[i][0]])));
      const list = samples.length > 0 ? list32(...samples.map(([, text]) => text)) : '45';
      const code = type.descriptor.numeric.toString(16);

      expect_bytes(encode(value), `00 53 ${code} ${list}`);
      for (const descriptor of [
        `53 ${code}`,
        `80 00000000 000000${code}`,
        symbol(type.descriptor.symbolic),
      ]) {
        expect(read(`00 ${descriptor} ${list}`))
          .to.be.instanceOf(type)
          .and.eql(value);
      }
    });
  }

  it('writes nulls between fields, and none after the last', () => {
    const value = open.create({ container_id: 'a', max_frame_size: 0, channel_max: null, unknown: 1 });
    expect_bytes(encode(value), `005310 ${list32('a10161', '40', '43')}`);
  });

  it('reads a list whose trailing fields are missing', () => {
    expect({ ...read('005328 45') }).to.eql({});
    expect({ ...read(`005310 ${list8('a10161')}`) }).to.eql({ container_id: 'a' });
  });

  it('skips extra fields of any type', () => {
    const extra = ['00 5301 00 5302 a10161', list8('41'), 'e0 02 01 40', '81 00000000 00000000'];
    expect({ ...read(`005317 ${list8('40', ...extra)}`) }).to.eql({ error: null });
  });

  it('takes null, one bare value or an array in a multi-valued field', () => {
    const capabilities = (text) => read(`005330 ${list8(text)}`).capabilities;
    expect(['40', 'a30161', 'e0 06 02 a3 0161 0162', 'e0 02 00 a3'].map(capabilities)).to.eql([
      null,
      'a',
      ['a', 'b'],
      [],
    ]);
    expect_bytes(encode(definitions.coordinator.create({ capabilities: 'a' })), `005330 ${list32('a30161')}`);
  });

  it('makes nested composites from plain objects', () => {
    expect_bytes(
      encode(message.rejected({ error: { condition: 'c' } })),
      `005325 ${list32(SAMPLES.error[1])}`,
    );
  });

  it('takes a coordinator, or an unknown described value, for a target', () => {
    const attach_to = (text) => read(`005312 ${list8('a10161', '43', '42', '40', '40', '40', text)}`).target;
    expect(attach_to('005330 45')).to.be.instanceOf(definitions.coordinator);
    expect(attach_to('00 a30178 45')).to.be.instanceOf(Typed);
  });

  it('does not take the bare name of a type for its descriptor', () => {
    expect(read(`00 ${symbol('accepted')} 45`)).to.be.instanceOf(Typed);
  });

  it('takes true for the durability of a terminus, as rhea does', () => {
    expect_bytes(encode(source.create({ durable: true })), `005328 ${list32('40', '5201')}`);
  });

  it('reads an error without a condition, as rhea sends it, but never writes one', () => {
    expect({ ...read(`00531d ${list8('40', 'a10161')}`) }).to.eql({ condition: null, description: 'a' });
    const text = `00531d ${list32(symbol('amqp:internal-error'), 'a10161')}`;
    expect_bytes(encode(error.create({ description: 'a' })), text);
  });

  for (const [text, reason] of [
    ['005310 45', 'open.container_id is missing'],
    [`005310 ${list8('40')}`, 'open.container_id is missing'],
    [`005310 ${list8('5201')}`, 'open.container_id is not of type string'],
    [`005316 ${list8('54ff')}`, 'detach.handle is not of type uint'],
    [`005318 ${list8('005324 45')}`, 'close.error is not of type error'],
    [`005330 ${list8('e0 03 01 50 01')}`, 'coordinator.capabilities is not of type symbol'],
    ['005324 40', 'accepted is not of type list'],
  ]) {
    it(`refuses ${text}: ${reason}`, () => {
      expect(() => read(text)).to.throw(DecodeError, reason);
    });
  }

  it('names the field that it cannot write', () => {
    for (const [value, reason] of [
      [open.create(), /^container_id: a value is required/],
      [open.create({ container_id: 'a', channel_max: 65536 }), /^channel_max: 65536/],
      [source.create({ capabilities: ['a', 1] }), /^capabilities\[1\]: 1/],
      [message.rejected({ error: 'text' }), /^error: /],
      [message.rejected({ error: { condition: 'c', info: [1] } }), /^error\.info: /],
    ]) {
      expect(() => encode(value)).to.throw(EncodeError, reason);
    }
  });

  it('can be defined by the application', () => {
    const fields = [
      { name: 'x', type: 'short', mandatory: true, default_value: 7 },
      { name: 'tags', type: 'ubyte', multiple: true },
    ];
    const point = types.define_composite({ name: 'point', code: 0x100, fields });
    const value = point.create({ tags: [1] });
    const text = `00 80 00000000 00000100 ${list32('61 0007', 'f0 00000006 00000001 50 01')}`;
    expect_bytes(encode(value), text);
    expect_bytes(encode(value.described()), text);
    expect(JSON.stringify(value)).to.equal('{"tags":[1]}');
    expect(String(point)).to.equal('point#100');
  });
});

describe('outcomes', () => {
  const STATES = {
    received: message.received({ section_number: 1, section_offset: 2 }),
    accepted: message.accepted(),
    rejected: message.rejected({ error: error.create({ condition: 'c' }) }),
    released: message.released(),
    modified: message.modified({ delivery_failed: true }),
  };

  for (const [name, state] of Object.entries(STATES)) {
    it(`knows ${name} as a composite, described or decoded`, () => {
      for (const form of [state, state.described(), decode(encode(state), { bigint: true })]) {
        expect(Object.keys(STATES).filter((other) => message[`is_${other}`](form))).to.eql([name]);
        expect(message.unwrap_outcome(form)).to.eql(state);
        expect(Object.values(STATES).filter((other) => message.are_outcomes_equivalent(form, other))).to.eql([
          state,
        ]);
      }
    });
  }

  it('are equivalent only if their fields are', () => {
    const other = message.rejected({ error: { condition: 'd' } });
    expect(message.are_outcomes_equivalent(STATES.rejected, other)).to.be.false;
    expect(message.are_outcomes_equivalent(STATES.accepted, undefined)).to.be.false;
    expect(message.are_outcomes_equivalent(undefined, undefined)).to.be.true;
  });

  it('are described values', () => {
    expect(message.is_accepted(undefined)).to.be.false;
    expect(() => message.unwrap_outcome('accepted')).to.throw(TypeError);
  });
});
