import { expect } from 'chai';
import { read_lines } from '../../lib/cli/lines';

/** The lines, and then any error's message. It must not matter how the bytes are cut. */
async function read(bytes) {
  const results = [];
  for (const chunks of [[bytes], Array.from(bytes, (byte) => Buffer.of(byte))]) {
    const found = [];
    try {
      for await (const lines of read_lines(chunks)) found.push(...lines);
    } catch (error) {
      found.push(error.message.slice(0, 6));
    }
    results.push(found);
  }
  expect(results[1]).to.eql(results[0]);
  return results[0];
}

describe('lines of standard input', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  for (const [name, bytes] of Object.entries({
    LF: Buffer.from('café\n\n 😀\n'),
    'no last line feed': Buffer.from('café\n\n 😀'),
    CR: Buffer.from('café\r\r 😀\r'),
    'a mark and CRLF': Buffer.from('\ufeffcafé\r\n\r\n 😀\r\n'),
    'UTF-16LE': utf16('\ufeffcafé\r\n\r\n 😀\r\n'),
    'UTF-16BE': utf16('\ufeffcafé\n\n 😀\n').swap16(),
  })) {
    it(`reads ${name}`, async () => expect(await read(bytes)).to.eql(['café', '', ' 😀']));
  }

  it('stops at the line that is not UTF-8', async () => {
    expect(await read(Buffer.from('one\ncafé\nthree\n', 'latin1'))).to.eql(['one', 'line 2']);
    expect(await read(Buffer.from('one\ncafé', 'latin1'))).to.eql(['one', 'line 2']);
    expect(await read(utf16('one\n'))).to.eql(['line 1']);
  });
});
