import { expect } from 'chai';
import { decode, DecodeError, encode, message, types } from '../../lib/codec';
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

describe('max_text_size', () => {
  it('counts the strings, symbols and keys of each message, but not its binary values', () => {
    const options = { max_text_size: 10 };
    message.decode(message.encode({ subject: 'abcde', body: ['fghij', Buffer.alloc(100)] }), options);
    for (const body of [
      'abcdef',
      types.wrap_symbol('abcdef'),
      { abcdef: 0 },
      new Map([[Buffer.alloc(6), 0]]),
    ]) {
      const bytes = message.encode({ subject: 'abcde', body });
      expect(() => message.decode(bytes, options)).to.throw(DecodeError, 'max_text_size (10)');
    }
  });

  it('counts the text inside a key once', () => {
    const key = types.wrap_described('x'.repeat(100), 1);
    expect(decode(encode(new Map([[key, 0]])), { max_text_size: 150 })).to.have.keys(key.value);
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

  it('counts the states of the deliveries that are unsettled, and one state for a range once', async () => {
    const { peer } = await served({ max_endpoint_size: 25_000, autoaccept: false });
    const state = types.wrap_described('x'.repeat(10_000), 'example:state');
    const update = (first, last, settled) =>
      frame('disposition', { role: false, first, last, settled, state });
    peer.write(attach_frame());
    await peer.skip_to('attach');
    for (let body = 0; body < 20; body++) peer.transfer({ body });
    for (let id = 0; id < 10; id++) peer.write(update(id, id, true));
    peer.write(update(10, 19, false), update(10, 10, false), attach_frame({ name: 'more', handle: 1 }));
    await peer.skip_to('attach', { name: 'more' });

    peer.write(update(11, 11, false));
    const { error } = await peer.skip_to('close');
    expect(error.description).to.include('unsettled deliveries are past max_endpoint_size');
  });

  it('counts the states of settled deliveries that have come in part', async () => {
    const { peer } = await served({ max_endpoint_size: 25_000 });
    const state = types.wrap_described('x'.repeat(10_000), 'example:state');
    for (let handle = 0; handle < 3; handle++) {
      peer.write(attach_frame({ name: `link ${handle}`, handle }));
      peer.transfer({ body: 0 }, { handle, settled: true, more: true, state });
    }
    expect((await peer.skip_to('close')).error.description).to.include('max_endpoint_size');
  });
});
