import { expect } from 'chai';
import { decode, DecodeError, encode, message } from '../../lib/codec';
import { COSTLY } from '../interop/peers/costly.mjs';
import { attach_frame, frame, served } from '../support/peer';

describe('max_elements', () => {
  for (const [kind, [weight, make]] of Object.entries(COSTLY)) {
    it(`counts ${kind}`, () => {
      for (const mode of ['plain', 'exact']) {
        const options = { decode: mode, max_elements: 10 * weight };
        message.decode(make(10), options);
        expect(() => message.decode(make(12), options)).to.throw(
          DecodeError,
          `max_elements (${10 * weight})`,
        );
      }
    });
  }

  it('counts each message on a link afresh', async () => {
    const { peer } = await served({ max_elements: 5 });
    peer.write(attach_frame());
    for (const [length, kind] of [
      [5, 'accepted'],
      [6, 'rejected'],
      [5, 'accepted'],
    ]) {
      peer.transfer({ body: Array(length).fill(null) });
      await peer.skip_to('disposition', { 'state.kind': kind });
    }
  });
});

describe('a map with numeric keys', () => {
  it('has those keys and no others', () => {
    for (const map of [{ 1000: 'a' }, { 4294967294: 'a', 4294967295: 'b', '-1': 'c' }]) {
      expect(decode(encode(map))).to.eql(map);
    }
  });
});

describe('max_endpoint_size', () => {
  it('counts the frames of the sessions and links that are open, not of those that were', async () => {
    const { peer } = await served({ max_endpoint_size: 25_000 });
    const properties = { text: 'x'.repeat(10_000) };
    const begin = frame(
      'begin',
      { next_outgoing_id: 0, incoming_window: 1, outgoing_window: 1, properties },
      { channel: 1 },
    );
    for (let i = 0; i < 3; i++) {
      peer.write(begin, attach_frame({ properties }, { channel: 1 }), frame('end', {}, { channel: 1 }));
      await peer.skip_to('end');
      peer.write(attach_frame({ properties }), frame('detach', { handle: 0 }));
      await peer.skip_to('detach');
    }
    peer.write(begin, attach_frame({ properties }), attach_frame({ name: 'more', handle: 1, properties }));
    const { error } = await peer.skip_to('close', { 'error.condition': 'amqp:resource-limit-exceeded' });
    expect(error.description).to.include('max_endpoint_size (25000)');
  });
});
