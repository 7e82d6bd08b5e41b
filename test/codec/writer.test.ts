import { expect } from 'chai';
import { EncodeError } from '../../lib/codec/errors';
import { Writer } from '../../lib/codec/writer';
import { expect_bytes } from './support';

describe('a writer', () => {
  it('refuses a binary value whose size does not fit four bytes', () => {
    const writer = new Writer(64);
    writer.binary_size(2 ** 32 - 1);
    expect_bytes(writer.take(), 'b0 ffffffff');
    expect(() => writer.binary_size(2 ** 32)).to.throw(EncodeError, 'do not fit the type binary');
  });

  it('does not keep the memory of a large value alive for later small ones', () => {
    const writer = new Writer(64);
    writer.text(0xa1, 'x'.repeat(1000));
    writer.take();
    writer.value(true);
    expect(writer.take().buffer.byteLength).to.equal(64);
  });
});
