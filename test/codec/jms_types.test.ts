import { expect } from 'chai';
import { message, types } from '../../lib/codec';
import { borrow_writer, return_writer, write_message } from '../../lib/codec/encode_message';
import { bytes } from './support';

const { wrap_byte, wrap_short, wrap_int, wrap_long, wrap_float, wrap_double, wrap_char } = types;

const VALUES = {
  byte: wrap_byte(1),
  short: wrap_short(2),
  int: wrap_int(3),
  long: wrap_long(4),
  negative_long: wrap_long(-4),
  huge_long: wrap_long(2n ** 63n - 1n),
  float: wrap_float(1.5),
  double: wrap_double(2),
  char: wrap_char('x'),
  binary: bytes('0102030405060708'),
  text: 'a',
};

const from_jms = (body) =>
  message.encode({
    message_annotations: {
      'x-opt-jms-msg-type': wrap_byte(2),
      'x-opt-jms-dest': wrap_byte(0),
      'x-opt-delivery-time': wrap_long(1_800_000_000_000),
    },
    application_properties: VALUES,
    body,
    footer: { sum: 'f' },
  });

const exact = (encoded) => message.decode(encoded, { decode: 'exact' });
const types_in = (map) =>
  Object.fromEntries(Object.entries(map).map(([key, value]) => [key, value.type.amqp_type]));

describe('a JMS message that is sent on', () => {
  const bodies = {
    text: 'hello',
    bytes: message.data_section(bytes('01')),
    map: VALUES,
    stream: message.sequence_section(Object.values(VALUES)),
    list: [VALUES, [wrap_short(1)]],
    number: wrap_short(1),
  };

  for (const [kind, body] of Object.entries(bodies)) {
    it(`keeps every type, with a body of ${kind}`, () => {
      const encoded = from_jms(body);
      for (const options of [{}, { bigint: true }]) {
        const received = message.decode(encoded, options);
        expect(message.encode(received)).to.eql(encoded);
        expect(message.encode({ ...received })).to.eql(encoded);
        const application_properties = { ...received.application_properties };
        expect(message.encode({ ...received, application_properties })).to.eql(encoded);
        const message_annotations = { ...received.message_annotations };
        expect(message.encode({ ...received, message_annotations })).to.eql(encoded);
      }
    });
  }

  it('is decoded as plain values, which sending leaves alone', () => {
    const received = message.decode(from_jms({ n: wrap_short(7) }));
    message.encode(received);
    expect(received.body).to.eql({ n: 7 });
    expect(received.message_annotations['x-opt-jms-msg-type']).to.equal(2);
    expect(Reflect.ownKeys(received.application_properties)).to.eql(Object.keys(VALUES));
  });

  it('carries what the program has changed, added or removed, with signed integers', () => {
    const received = message.decode(from_jms({ a: wrap_byte(1), b: wrap_byte(1), c: wrap_byte(1), d: 1 }));
    Object.assign(received.body, { a: 1000, b: 'text', e: 5 });
    delete received.body.d;
    const sent = message.encode(received);
    expect(message.decode(sent).body).to.eql({ a: 1000, b: 'text', c: 1, e: 5 });
    const values = exact(sent).body.value.filter((_, i) => i % 2);
    expect(values.map(({ type }) => type.amqp_type)).to.eql(['int', 'string', 'byte', 'int']);
  });

  it("has bytes in JMS's annotations even after a trip through JSON", () => {
    const message_annotations = {
      'x-opt-jms-msg-type': 5,
      'x-opt-jms-dest': 0,
      'x-opt-jms-reply-to': 2,
      n: 1,
    };
    const sent = exact(message.encode({ message_annotations }));
    expect(Object.values(types_in(sent.message_annotations))).to.eql(['byte', 'byte', 'byte', 'int']);
  });

  it('does not change how the next message is sent', () => {
    message.encode(message.decode(from_jms('a')));
    expect(exact(message.encode({ body: 1 })).body.type.amqp_type).to.equal('uint');
  });
});

describe('signed integers', () => {
  function signed(fields) {
    const writer = borrow_writer(undefined, true);
    write_message(writer, fields);
    const encoded = writer.take();
    return_writer(writer);
    return encoded;
  }

  const TYPES = {
    int: [-(2 ** 31), -129, -128, 0, 1, 127, 128, 2 ** 31 - 1],
    long: [-(2 ** 31) - 1, 2 ** 31, 2 ** 32, Number.MAX_SAFE_INTEGER],
    double: [1.5, -0, 2 ** 63, NaN],
  };

  for (const [type, values] of Object.entries(TYPES)) {
    it(`go as ${type} in maps and bodies`, () => {
      for (const n of values) {
        const sent = exact(signed({ message_annotations: { n }, application_properties: { n }, body: [n] }));
        for (const found of [sent.message_annotations.n, sent.application_properties.n, sent.body.value[0]])
          expect([found.type.amqp_type, found.value]).to.eql([type, n]);
      }
    });
  }

  it('leave the fields of the header and properties, and wrapped values, as they are', () => {
    const fields = {
      priority: 5,
      ttl: 9,
      delivery_count: 1,
      message_id: 2,
      correlation_id: 3,
      group_sequence: 4,
    };
    const sent = { ...fields, creation_time: 5, body: types.wrap_uint(6) };
    expect(signed(sent)).to.eql(message.encode(sent));
  });
});
