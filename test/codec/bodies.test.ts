import { expect } from 'chai';
import { gunzipSync, gzipSync } from 'node:zlib';
import { DecodeError, EncodeError, message as codec, types } from '../../lib/codec';
import { gzip_message, json_message, read_bytes, read_json, read_text, text_message } from '../../lib';

const VALUE = { name: 'Zoë 🙂', sizes: [1, -2.5], nested: { ok: true } };
const TEXT = JSON.stringify(VALUE);
const BYTES = Buffer.from(TEXT);

const received = (message, options?) => codec.decode(codec.encode(message), options);
const data = (bytes, fields?) => received({ ...fields, body: codec.data_section(bytes) });

async function expect_rejection(promise, type, text) {
  const error = await promise.then(
    () => undefined,
    (error) => error,
  );
  expect(error).to.be.instanceOf(type);
  expect(error.message).to.match(text);
}

describe('json_message and text_message', () => {
  it('make one data section of UTF-8, with a content type and the other fields', () => {
    expect({ ...received(json_message(VALUE, { subject: 's' })) }).to.eql({
      subject: 's',
      content_type: 'application/json',
      body: codec.data_section(BYTES),
    });
    expect({ ...received(text_message(TEXT)) }).to.eql({
      content_type: 'text/plain; charset=utf-8',
      body: codec.data_section(BYTES),
    });
    expect(text_message('a,b', { content_type: 'text/csv' }).content_type).to.equal('text/csv');
  });

  it('refuse what they cannot carry', () => {
    const circular: any = {};
    circular.self = circular;
    for (const value of [undefined, () => 1, 1n, circular, Promise.resolve(1)]) {
      expect(() => json_message(value)).to.throw(EncodeError, /cannot be JSON/);
    }
    expect(() => text_message(1 as any)).to.throw(EncodeError, /string/);
  });

  it('refuse fields that misdescribe the bytes', () => {
    expect(() => json_message(1, { content_encoding: 'gzip' })).to.throw(EncodeError, /gzip_message/);
    expect(() => text_message('é', { content_type: 'text/plain;charset=latin1' })).to.throw(/UTF-8/);
  });
});

describe('reading a body', () => {
  const inside_character = BYTES.indexOf(0xf0) + 1;
  const forms = {
    'a data section': { body: codec.data_section(BYTES) },
    'data sections that split a character': {
      body: codec.data_sections([BYTES.subarray(0, inside_character), BYTES.subarray(inside_character)]),
    },
    'a string': { body: TEXT },
    'a binary': { body: BYTES },
    'a map': { body: VALUE },
    gzip: { content_encoding: 'GZIP', body: codec.data_section(gzipSync(BYTES)) },
    'bytes with the encoding identity': { content_encoding: 'identity', body: BYTES },
  };
  for (const [name, sent] of Object.entries(forms)) {
    it(`takes ${name}, as sent, decoded plainly, and decoded exactly`, async () => {
      for (const message of [sent, received(sent), received(sent, { exact: true })]) {
        expect(await read_json(message)).to.eql(VALUE);
        expect(await read_text(message)).to.equal(TEXT);
        expect(await read_bytes(message)).to.eql(BYTES);
      }
    });
  }

  it('gives sequences as one array, and other values as they are', async () => {
    const sent = { body: codec.sequence_sections([[1, [2]], ['three']]) };
    expect(await read_json(received(sent))).to.eql([1, [2], 'three']);
    expect(await read_json(received(sent, { exact: true }))).to.eql([1, [2], 'three']);
    expect(await read_json(received({ body: false }))).to.equal(false);
    expect(await read_text(received({ body: [types.wrap_long(5)] }, { bigint: true }))).to.equal('["5"]');
  });

  it('finds no bytes, no text and no JSON in a message with no body', async () => {
    expect(await read_bytes(received({}))).to.have.length(0);
    expect(await read_text({})).to.equal('');
    await expect_rejection(read_json(received({})), DecodeError, /no body/);
  });

  it('goes by the byte order mark, then the content type, then the content encoding', async () => {
    const little = (text) => Buffer.from(text, 'utf16le');
    const latin = { content_type: 'text/plain; Charset="ISO-8859-1"' };
    const messages = [
      data(Buffer.from('é', 'latin1'), { ...latin, content_encoding: 'utf-8' }),
      data(Buffer.from('é', 'latin1'), { content_encoding: 'ISO-8859-1' }),
      data(gzipSync(Buffer.from('é', 'latin1')), { ...latin, content_encoding: 'gzip' }),
      data(Buffer.from('\uFEFFé'), latin),
      data(little('\uFEFFé')),
      data(little('\uFEFFé').swap16()),
      data(little('é').swap16(), { content_type: 'text/plain;charset=UTF-16' }),
    ];
    for (const message of messages) expect(await read_text(message)).to.equal('é');
    expect(await read_json({ body: '\uFEFF[1]' })).to.eql([1]);
  });

  it('says why a body cannot be read', async () => {
    const cut = gzipSync(BYTES).subarray(0, 20);
    for (const [message, text] of [
      [data('{'), /not JSON/],
      [data(Buffer.of(0x22, 0xe9, 0x22)), /not valid utf-8/],
      [data('1', { content_type: 'text/plain; charset=runes' }), /"runes" is unknown/],
      [data('1', { content_encoding: 'br' }), /"br" is unknown/],
      [data(cut, { content_encoding: 'gzip' }), /not valid gzip/],
    ]) {
      await expect_rejection(read_json(message), DecodeError, text);
    }
  });

  it('refuses what is not a message', async () => {
    const message = data(BYTES);
    for (const wrong of [undefined, TEXT, BYTES, message.body, { message, delivery: {} }]) {
      await expect_rejection(read_text(wrong), TypeError, /read_text takes a message/);
    }
  });

  it('inflates up to max_inflated_size, which is 16 MiB unless it is set', async () => {
    const zeros = (size) => data(gzipSync(Buffer.alloc(size)), { content_encoding: 'gzip' });
    expect(await read_bytes(zeros(100), { max_inflated_size: 100 })).to.have.length(100);
    await expect_rejection(read_bytes(zeros(101), { max_inflated_size: 100 }), DecodeError, /100 bytes/);
    const large = zeros(2 ** 24 + 1);
    await expect_rejection(read_bytes(large), DecodeError, /max_inflated_size, 16777216 bytes/);
    expect(await read_bytes(large, { max_inflated_size: Infinity })).to.have.length(2 ** 24 + 1);
    await expect_rejection(read_bytes(large, { max_inflated_size: NaN }), RangeError, /max_inflated_size/);
  });
});

describe('gzip_message', () => {
  it('compresses text or bytes into a copy', async () => {
    for (const [original, content_type] of [
      [json_message(VALUE), 'application/json'],
      [{ body: TEXT }, 'text/plain; charset=utf-8'],
      [{ body: BYTES }, 'application/octet-stream'],
    ] as const) {
      const message = received(await gzip_message(Object.freeze({ ...original, subject: 's' })));
      expect(message).to.include({ content_type, content_encoding: 'gzip', subject: 's' });
      expect(gunzipSync(message.body.content)).to.eql(BYTES);
    }
  });

  it('refuses a map, and a body that is compressed already', async () => {
    await expect_rejection(gzip_message({ body: VALUE }), EncodeError, /json_message/);
    await expect_rejection(gzip_message(await gzip_message({ body: TEXT })), EncodeError, /already/);
  });
});
