import { expect } from 'chai';
import fc from 'fast-check';
import rhea from 'rhea';
import reactor from '../../lib';
import { encode } from '../../lib/codec';
import * as util from '../../lib/compat/util';
import { few, messages, name, plain as plain_values, SCALARS } from '../codec/arbitraries';
import { bytes, for_all, UUID } from '../codec/support';
import { pick, plain, same_value, throws } from './support';

const LIBRARIES = [rhea, reactor];

function written(types, write) {
  const writer = new types.Writer(Buffer.alloc(2));
  write(writer);
  return writer.toBuffer();
}

describe('random messages', () => {
  it('of plain values, encoded by either library, decode in both to what was sent', () => {
    for_all(
      messages(plain_values(fc.oneof(fc.maxSafeInteger(), fc.float({ min: 0, max: 1, noNaN: true })), name)),
      (sent) => {
        for (const from of LIBRARIES) {
          for (const to of LIBRARIES)
            expect(plain(to.message.decode(from.message.encode(sent)))).to.eql(plain(sent));
        }
      },
    );
  });

  it('of typed values, encoded by either library, decode the same in both', () => {
    const comparable = ({ type, value }) =>
      type.name !== 'Boolean' &&
      (typeof value !== 'bigint' || Number.isSafeInteger(Number(value)) || value >= 2n ** 54n);
    for_all(
      few(fc.oneof(...SCALARS).filter(comparable)),
      (values) => {
        for (const { message, types } of LIBRARIES) {
          const body = values.map((value) => new types.Reader(encode(value)).read());
          const encoded = message.encode({ body, application_properties: { ...body } });
          expect(plain(reactor.message.decode(encoded))).to.eql(plain(rhea.message.decode(encoded)));
        }
      },
      1000,
    );
  });
});

describe('as in rhea', () => {
  const ENCODINGS = Object.keys(rhea.types).filter((name) => rhea.types[name].typecode);

  same_value('each encoding has a constructor, with or without new', ({ types }) =>
    ENCODINGS.map((name) => {
      const type = types.by_code[types[name].typecode];
      return [
        types[name](1),
        new types[name](1),
        type.create(1),
        String(type),
        pick(type, 'name typecode width category'),
      ];
    }),
  );

  same_value('wrappers choose encodings', ({ types }) => [
    ...'boolean ulong uint ushort ubyte long int short byte float double timestamp char'
      .split(' ')
      .map((type) => [0, 1, 127, 128, 255, 256].map((value) => types[`wrap_${type}`](value))),
    ...['string', 'symbol', 'binary'].map((type) =>
      [255, 256].map((size) => types[`wrap_${type}`]('x'.repeat(size))),
    ),
    ...['0000000000000001', '7fffffffffffffff'].map((hex) => [
      types.wrap_long(bytes(hex)),
      types.wrap_ulong(bytes(hex)),
    ]),
    ['id', 5, bytes(UUID)].map((id) => types.wrap_message_id(id)),
    types.wrap_uuid(bytes(UUID)),
    types.wrap_list([1]),
    types.wrap_map({ a: 1 }),
    types.wrap_symbolic_map({ a: 1 }),
    types.wrap_set_as_list(new Set([1])),
    types.wrap_map_as_map(new Map([[1, 2]])),
    types.wrap_array(['a'], 0xa3, types.wrap_symbol('d')),
    types.wrap_described('a', 'd'),
    types.wrap_described('a', 300),
    types.described(types.wrap_ulong(1), types.wrap('a')),
    types.described_nc(types.wrap_ulong(1), types.wrap('a')),
    types.wrap_error({ condition: 'a', description: 'b' }),
    [types.MAX_UINT, types.MAX_USHORT],
  ]);

  same_value('plain values are wrapped, tested, written and unwrapped', ({ types }) =>
    [
      null,
      true,
      0,
      1,
      256,
      2 ** 32,
      -1,
      -129,
      -(2 ** 32),
      1.5,
      'é',
      bytes('01'),
      new Date(5),
      [],
      [1],
      { a: [1] },
    ].map((value) => {
      const typed = types.wrap(value);
      const tests = ['ulong', 'string', 'symbol', 'list', 'map'].map((type) => types[`is_${type}`](typed));
      return [
        typed,
        typed.toRheaTyped() === typed,
        tests,
        JSON.stringify(typed),
        types.unwrap(typed),
        written(types, (writer) => writer.write(typed)),
      ];
    }),
  );

  same_value('unwrap leaves inner values described', ({ types }) => {
    const described = types.wrap_described({ a: 1 }, 'd');
    return [
      types.unwrap(described),
      types.unwrap(described, true),
      types.unwrap(types.wrap([described])),
      types.unwrap_map_simple(described),
    ];
  });

  same_value('a Reader reads values and their parts', ({ types }) => {
    const reader = new types.Reader(bytes('005301 c0 05 02 5201 5202  e0 04 02 52 01 02  a1 01 61  60 0005'));
    const whole = [reader.read(), reader.position, reader.read_n(3), reader.remaining()];
    reader.reset();
    return [
      whole,
      reader.read_constructor(),
      reader.read_size_count(1),
      reader.read_bytes(2),
      reader.skip(2),
      reader.read_array(types.by_code[reader.read_typecode()]),
      reader.read_variable_width(types.by_code[reader.read_uint(1)]),
      reader.read_fixed_width(types.by_code[reader.read_typecode()]),
    ];
  });

  same_value('a Writer writes values and their parts, and grows', ({ types }) =>
    written(types, (writer) => {
      const one = types.wrap(1);
      writer.write_uint(0, 4);
      for (const value of [
        types.List8([one]),
        types.Map8([one, one]),
        types.Array8([1], 0x52),
        types.Str32('a'),
      ])
        writer.write(value);
      writer.write_constructor(0x60, one);
      writer.write_fixed_width(types.by_code[0x60], 5);
      writer.write_variable_width(types.by_code[0xa1], 'text');
      writer.write_compound(types.by_code[0xc0], [one]);
      writer.write_array(types.by_code[0xe0], [1, 2], { typecode: 0x50 });
      writer.write_bytes(bytes('0102'));
      writer.backfill_size(4, 0);
    }),
  );

  same_value('a composite type is defined, made and dispatched', ({ types }) => {
    const fields = [
      { name: 'a', type: 'string', mandatory: true },
      { name: 'b', type: 'uint' },
    ];
    const Pair = types.define_composite({ name: 'a_pair', code: 0x99, fields });
    const made = [Pair.create({ a: 'x', b: 2 }), new Pair([types.wrap('x'), types.wrap(2)])];
    const heard = [];
    made[0].dispatch({ on_a_pair: (frame) => heard.push(frame) }, 'frame');
    return [
      Pair.descriptor,
      String(Pair),
      heard,
      made.map((pair) => [
        pair instanceof Pair,
        pair.a,
        pair.b,
        pick(pair.toJSON(), 'a b'),
        pair.described(),
      ]),
    ];
  });

  same_value('bodies have typecode, content and multiple', ({ message }) =>
    [
      message.data_section(bytes('01')),
      message.data_sections([bytes('01')]),
      message.data_sections([bytes('01'), bytes('02')]),
      message.sequence_section([1, { a: 2 }]),
      message.sequence_sections([[1], [2]]),
      undefined,
    ].map((body) => {
      const decoded = message.decode(message.encode({ body }));
      return [body, decoded, String(decoded), decoded.toJSON(), message.decode(message.encode(decoded))];
    }),
  );

  same_value('outcomes are described and tested', ({ message }) => {
    const fields = { section_number: 1, section_offset: 2, delivery_failed: true, error: { condition: 'a' } };
    const names = ['received', 'accepted', 'rejected', 'released', 'modified'];
    const accepted = message.accepted().described();
    return names.map((name) => {
      const state = message[name](fields).described();
      return [
        state,
        names.map((other) => message[`is_${other}`](state)),
        message.unwrap_outcome(state),
        message.are_outcomes_equivalent(state, accepted),
      ];
    });
  });

  same_value('a selector is a described string', ({ filter }) => filter.selector('a = 1'));

  same_value('uuids are made and converted', ({ generate_uuid, string_to_uuid, uuid_to_string }) => [
    generate_uuid().replace(/[\da-f]/g, 'x'),
    string_to_uuid(uuid_to_string(bytes(UUID)).toUpperCase()),
    uuid_to_string(bytes(UUID)),
    throws(() => string_to_uuid('x')),
    throws(() => uuid_to_string(bytes('01'))),
  ]);

  same_value('enums name the events', (library) =>
    pick(library, 'ConnectionEvents SessionEvents SenderEvents ReceiverEvents'),
  );

  same_value('util has its helpers', (library) => {
    const helpers = library === rhea ? require('rhea/lib/util.js') : util;
    const link = { is_sender: () => true, is_receiver: () => false };
    return [
      Object.keys(helpers).sort(),
      helpers.uuid4().length,
      helpers.allocate_buffer(2),
      helpers.clone({ a: 1 }),
      [0, null, undefined].map((value) => helpers.is_defined(value)),
      [helpers.sender_filter(), helpers.receiver_filter(), helpers.sender_filter(() => false)].map((test) =>
        test(link),
      ),
    ];
  });
});
