// Forms that rhea takes although its typings do not promise to. Each is tried on both libraries.

import { expect } from 'chai';
import rhea from 'rhea';
import * as ours from '../../lib';

const with_typecode = (section, typecode) => Object.assign(section, { typecode });

describe('a message in a loose form', () => {
  for (const make of [
    () => ({ priority: true, ttl: '1500.5', delivery_count: '1e3', group_sequence: ' 7' }),
    () => ({ to: Buffer.from('é'), content_type: Buffer.from('a/b'), user_id: new String('me') }),
    () => ({ application_properties: false, message_annotations: '', footer: 0 }),
    () => ({ application_properties: [] }),
    ({ types }) => ({
      durable: types.wrap_int(1),
      priority: types.wrap_string('7'),
      user_id: types.wrap_string('a'),
    }),
    ({ types }) => ({
      body: [types.wrap_long(new Date(5)), types.wrap_int(true), types.wrap_double('Infinity')],
    }),
    ({ types }) => ({ body: [types.wrap_timestamp(new Number(5)), types.wrap_char(types.wrap_int(65))] }),
    ({ types }) => ({
      body: [types.wrap_map(undefined), types.wrap_symbolic_map(null), types.wrap_map(['a'])],
    }),
    ({ types }) => ({ body: types.wrap_binary(types.wrap_string('a')) }),
    ({ types }) => ({
      body: [types.wrap_ulong(2 ** 53), types.wrap_long(2 ** 53), types.wrap_long(-(2 ** 53))],
    }),
    ({ message }) => ({ body: message.data_section({ a: 1 }) }),
    ({ message }) => ({ body: message.sequence_sections(['a', 1]) }),
    ({ message }) => ({ body: with_typecode(message.data_section([1]), 0x76) }),
    ({ message }) => ({ body: with_typecode(message.data_section('text'), 0x77) }),
    ({ message }) => ({ body: with_typecode(message.data_section(null), 0x77) }),
    ({ message }) => ({ body: with_typecode(message.data_sections([{ a: 1 }]), 0x77) }),
  ]) {
    it(`arrives as with rhea: ${String(make).replace(/\s+/g, ' ')}`, () => {
      const trip = (from, to) => JSON.stringify(to.message.decode(from.message.encode(make(from))));
      const expected = trip(rhea, rhea);
      expect([trip(ours, rhea), trip(rhea, ours), trip(ours, ours)]).to.eql([expected, expected, expected]);
    });
  }

  it('gives a wrapped value the type of its field, if it fits', () => {
    const { message, types } = ours;
    const wrapped = {
      priority: types.wrap_int(7),
      ttl: types.wrap_long(9),
      creation_time: types.wrap_long(5),
    };
    expect(message.encode(wrapped)).to.eql(message.encode({ priority: 7, ttl: 9, creation_time: 5 }));
    expect(message.decode(message.encode({ group_sequence: types.wrap_int(-1) })).group_sequence).to.equal(
      -1,
    );
  });

  for (const [name, value] of [
    ['priority', '1.5'],
    ['delivery_count', ''],
    ['to', Buffer.of(0xff)],
    ['body', ours.types.wrap_long('9.007199254740993e15')],
    ['body', with_typecode(ours.message.data_sections([1, 2]), 0x77)],
    ['body', with_typecode(ours.message.data_section('a'), 0x70)],
  ]) {
    it(`throws where ${name} would change: ${JSON.stringify(value)}`, () => {
      expect(() => ours.message.encode({ [name]: value })).to.throw(ours.EncodeError, `${name}: `);
    });
  }
});
