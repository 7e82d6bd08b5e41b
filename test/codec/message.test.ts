import { expect } from 'chai';
import { DecodeError, encode, EncodeError, message, types } from '../../lib/codec';
import { header, properties } from '../../lib/codec/definitions';
import { LARGE_BODY, write_message } from '../../lib/codec/encode_message';
import { Writer } from '../../lib/codec/writer';
import { bytes, expect_bytes, list32, list8, map32, map8, symbol, UUID } from './support';

const read = (text, options?) => message.decode(bytes(text), options);
const EMPTY_HEADER = '005370 45';
const NO_BODY = '005377 40';

const FULL = {
  durable: true,
  priority: 9,
  ttl: 1000,
  first_acquirer: false,
  delivery_count: 2,
  delivery_annotations: { d: 1 },
  message_annotations: { m: 2 },
  message_id: 'i',
  user_id: bytes('75'),
  to: 't',
  subject: 's',
  reply_to: 'r',
  correlation_id: 7,
  content_type: 'c',
  content_encoding: 'e',
  absolute_expiry_time: new Date(2),
  creation_time: new Date(1),
  group_id: 'g',
  group_sequence: 0,
  reply_to_group_id: 'h',
  application_properties: { a: 3 },
  body: 'b',
  footer: { f: 4 },
};
const FULL_BYTES = `
  005370 d0 0000000f 00000005 41 5009 70000003e8 42 5202
  005371 d1 00000009 00000002 a30164 5201
  005372 d1 00000009 00000002 a3016d 5202
  005373 d0 00000034 0000000d a10169 a00175 a10174 a10173 a10172 5307 a30163 a30165
    830000000000000002 830000000000000001 a10167 43 a10168
  005374 d1 00000009 00000002 a10161 5203
  005377 a10162
  005378 d1 00000009 00000002 a30166 5204`;

describe('messages', () => {
  it('writes and reads every section and field', () => {
    expect_bytes(message.encode(FULL), FULL_BYTES);
    expect({ ...read(FULL_BYTES) }).to.eql(FULL);
  });

  it('writes each field alone as the table of composites would', () => {
    for (const type of [header, properties]) {
      for (const { name } of type.fields) {
        const fields = { [name]: FULL[name] };
        const section = type.create(name === 'correlation_id' ? { [name]: types.wrap_ulong(7) } : fields);
        expect_bytes(
          message.encode(fields),
          (section instanceof header ? '' : EMPTY_HEADER) + encode(section).toString('hex') + NO_BODY,
        );
        expect({ ...message.decode(message.encode(fields)) }).to.eql({ ...fields, body: null });
      }
    }
  });

  it('takes text for user_id, numbers for times, a fractional ttl and Typed values', () => {
    const given = {
      user_id: 'u',
      creation_time: 1,
      ttl: 1000.5,
      to: types.wrap_symbol('t'),
      priority: new Number(9),
    };
    const { user_id, creation_time, ttl, to, priority } = FULL;
    expect({ ...message.decode(message.encode(given)) }).to.eql({
      user_id,
      creation_time,
      ttl,
      to,
      priority,
      body: null,
    });
  });

  it('writes numeric annotation keys as ulongs', () => {
    const message_annotations = new Map([[1, true]]);
    expect_bytes(
      message.encode({ message_annotations }),
      `${EMPTY_HEADER} 005372 ${map32('5301', '41')} ${NO_BODY}`,
    );
  });

  it('reads sections described by symbols or wide codes', () => {
    const text = `00 ${symbol('amqp:header:list')} ${list8('41')} 00 80 00000000 00000077 41`;
    for (const bigint of [false, true])
      expect({ ...read(text, { bigint }) }).to.eql({ durable: true, body: true });
  });

  it('reads empty sections, and ignores extra fields', () => {
    expect({ ...read('005370 45 005373 c00100') }).to.eql({});
    expect({ ...read(`005370 ${list8('41', '40', '40', '40', '40', 'a10161')}`) }).to.eql({ durable: true });
  });

  it('prints as JSON', () => {
    expect(String(read(`005370 ${list8('41')} 005377 5501`, { bigint: true }))).to.equal(
      '{"durable":true,"body":"1"}',
    );
  });

  for (const [name, value] of Object.entries({
    priority: 256,
    ttl: -1,
    delivery_count: 2 ** 32,
    message_id: -1,
    correlation_id: {},
    user_id: 1,
    subject: 1,
    content_type: 1,
    creation_time: 'today',
    message_annotations: [1],
    application_properties: { a: 2n ** 64n },
    footer: 'text',
    body: message.data_sections(1),
  })) {
    it(`names ${name} if it cannot be written, and then writes the next message`, () => {
      expect(() => message.encode({ ...FULL, [name]: value })).to.throw(
        EncodeError,
        new RegExp(`^${name}[.:]`),
      );
      expect_bytes(message.encode(FULL), FULL_BYTES);
    });
  }

  it('refuses a stream as a body', () => {
    const body = (async function* () {})();
    expect(() => message.encode({ body })).to.throw(EncodeError, 'send_stream');
  });

  it('refuses what is not a message', () => {
    for (const value of [undefined, null, 'text', [1], bytes('00')]) {
      expect(() => message.encode(value)).to.throw(EncodeError, 'a message is an object');
    }
    expect(() => message.decode('text')).to.throw(TypeError);
  });

  for (const [fault, text] of [
    ['a bare value', '41'],
    ['an unknown section code', '005379 40'],
    ['an unknown section symbol', '00 a30178 40'],
    ['a header that is no list', '005370 41'],
    ['properties that are no map', '005374 45'],
    ['a data section with no content', '005375'],
    ['two values', '005377 41 005377 41'],
    ['data and a sequence', '005375 a000 005376 45'],
  ]) {
    it(`refuses ${fault}`, () => {
      expect(() => read(text)).to.throw(DecodeError);
    });
  }
});

describe('bodies', () => {
  for (const [kind, body, text] of [
    ['binary as a value', bytes('01'), '005377 a00101'],
    ['a described value', types.wrap_described('a', 'x'), '005377 00a30178 a10161'],
    ['a data section', message.data_section(bytes('01')), '005375 a00101'],
    ['an empty data section', message.data_section(bytes('')), '005375 a000'],
    [
      'data sections',
      message.data_sections(['', '01', ''].map(bytes)),
      '005375 a000 005375 a00101 005375 a000',
    ],
    ['a sequence section', message.sequence_section([[1]]), `005376 ${list32(list32('5201'))}`],
    [
      'sequence sections',
      message.sequence_sections([[], [1], []]),
      `005376 45 005376 ${list32('5201')} 005376 45`,
    ],
  ]) {
    it(`writes and reads ${kind}`, () => {
      expect_bytes(message.encode({ body }), EMPTY_HEADER + text);
      expect(read(text).body).to.eql(body);
    });
  }

  it('reads a message that has none', () => {
    expect({ ...read('') }).to.eql({});
  });

  it('always writes one', () => {
    expect_bytes(message.encode({}), EMPTY_HEADER + NO_BODY);
    expect_bytes(message.encode({ body: message.data_sections([]) }), EMPTY_HEADER + '005375 a000');
    expect_bytes(message.encode({ body: message.sequence_sections([]) }), EMPTY_HEADER + '005376 45');
  });

  it('writes text in a data section as binary, and reads the string that rhea puts there', () => {
    expect_bytes(message.encode({ body: message.data_section('a') }), EMPTY_HEADER + '005375 a00161');
    expect(read('005375 a10161').body.content).to.equal('a');
  });

  it('shares large binaries with the caller instead of copying them', () => {
    const large = Buffer.alloc(LARGE_BODY, 1);
    const sent = { ...FULL, body: message.data_sections([large, bytes('02'), large]) };
    const writer = new Writer(1024);
    const pieces = [...write_message(writer, sent, true), writer.take()];
    expect(pieces.filter((piece) => piece === large)).to.have.length(2);
    expect(Buffer.concat(pieces).equals(message.encode(sent))).to.be.true;
  });
});

describe('a message_id used as a correlation_id', () => {
  for (const [type, id] of [
    ['string', 'a1 01 61'],
    ['uuid', `98 ${UUID}`],
    ['ulong of 0', '44'],
    ['small ulong', '53 05'],
    ['ulong', '80 00000001 00000000'],
    ['ulong beyond 2^53', '80 ffffffff 00000001'],
    ['binary of 0 bytes', 'a0 00'],
    ['binary of 8 bytes', 'a0 08 ffffffff 00000001'],
    ['binary of 16 bytes', `a0 10 ${UUID}`],
    ['binary of 256 bytes', `b0 00000100 ${UUID.repeat(16)}`],
  ]) {
    it(`goes back as a ${type}`, () => {
      for (const options of [{}, { bigint: true }, { decode: 'exact' }]) {
        const correlation_id = read(`005373 ${list32(id)}`, options).message_id;
        const expected = `005373 ${list32(...Array(5).fill('40'), id)} ${NO_BODY}`;
        expect_bytes(message.encode({ correlation_id }), EMPTY_HEADER + expected);
      }
    });
  }
});

describe("decode: 'exact'", () => {
  for (const [what, text] of [
    ['every section', FULL_BYTES],
    ['a value', `005377 ${map8('a30161', '61 0001', '5002', 'e0 03 01 51 ff')}`],
    ['sequences', `005376 ${list32('5001', 'a30161')} 005376 ${list32('72 3f800000')}`],
    ['application properties', `005374 ${map32('a10161', '5501', 'a10162', `98 ${UUID}`)} ${NO_BODY}`],
    ['annotations with ulong keys', `005372 ${map8('a30161', '5001', '5307', '41')} ${NO_BODY}`],
  ]) {
    it(`keeps the types of ${what}`, () => {
      expect_bytes(
        message.encode(read(text, { decode: 'exact' })),
        text === FULL_BYTES ? text : EMPTY_HEADER + text,
      );
    });
  }

  it('leaves properties to be read by name', () => {
    const { subject, application_properties } = read(FULL_BYTES, { decode: 'exact' });
    expect(subject).to.equal('s');
    expect(application_properties.a).to.eql(types.SmallUint(3));
  });
});

describe('buffers that the application holds', () => {
  it('do not change as other messages are written, or fail to be', () => {
    const bodies = Array.from({ length: 200 }, (_, i) => Buffer.alloc((i * i * 7) % 20_000, i));
    const held = bodies.map((body) => {
      expect(() => message.encode({ body: [body, Symbol()] })).to.throw(EncodeError);
      return message.encode({ body });
    });
    held.forEach((encoded, i) => expect(message.decode(encoded).body.equals(bodies[i])).to.be.true);
  });

  it('may be reused once they are encoded', () => {
    const body = Buffer.alloc(LARGE_BODY, 1);
    const encoded = message.encode({ body });
    body.fill(2);
    expect(message.decode(encoded).body.includes(2)).to.be.false;
  });

  it('are safe from a getter that encodes another message', () => {
    const body = {
      get inner() {
        return message.encode(FULL);
      },
    };
    const outer = message.decode(message.encode({ subject: 'outer', body }));
    expect({ ...outer }).to.eql({ subject: 'outer', body: { inner: bytes(FULL_BYTES) } });
  });
});
