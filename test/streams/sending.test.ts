import { expect } from 'chai';
import { PassThrough } from 'node:stream';
import { message } from '../../lib';
import { rejection } from '../support/events';
import { kinds, opened, with_sender } from '../support/peer';
import { counted } from './support';

/** A stream of which the peer has had a first frame. */
async function under_way(options?) {
  const setup = await with_sender(options);
  const source = new PassThrough();
  source.write('first');
  const sent = setup.sender.send_stream({}, source);
  await setup.peer.expect('transfer', { more: true });
  return { ...setup, source, sent };
}

describe('send_stream', () => {
  it('rejects bad arguments, and sends nothing', async () => {
    const { sender, peer } = await with_sender({ attach: { max_message_size: 1000 } });
    const cases = [
      [/iterable of chunks/, {}, 'text'],
      [/iterable of chunks/, {}, Buffer.from('x')],
      [/iterable of chunks/, {}, undefined],
      [/body from the source/, { body: 1 }, []],
      [/whole number/, {}, [], { length: -1 }],
      [/tag/, {}, [], { tag: 'x'.repeat(33) }],
      [/aborted/, {}, [], { signal: AbortSignal.abort() }],
      [/max_message_size \(1000\)/, {}, counted(), { length: 1001 }],
    ];
    for (const [reason, ...args] of cases)
      expect((await rejection(sender.send_stream(...args))).message).to.match(reason);
    expect(await kinds(peer)).to.eql([]);
  });

  const FAULTS = {
    'more than its length': [/more than the 3 bytes/, 'too long', 3],
    'less than its length': [/fewer than the 3 bytes/, 'b', 3],
    'a chunk that is not bytes': [/bytes or text/, 42],
    'more than the peer takes': [/max_message_size/, Buffer.alloc(1000)],
  };
  for (const [fault, [reason, chunk, length]] of Object.entries(FAULTS)) {
    it(`gives up when the source gives ${fault}`, async () => {
      const { sender, peer } = await with_sender({ attach: { max_message_size: 1000 } });
      expect((await rejection(sender.send_stream({}, ['a', chunk], { length }))).message).to.match(reason);
      const frames = await peer.sync();
      expect(frames.pop()).to.include({ kind: 'detach' });
      for (const frame of frames) expect(frame).to.include({ more: true });
    });
  }

  it('writes integers as send does, with and without signed_integers', async () => {
    const [SMALL_INT, SMALL_UINT] = [0x54, 0x52];
    for (const signed_integers of [true, false]) {
      const { sender, peer } = await with_sender({ options: { signed_integers } });
      const fields = { application_properties: { n: 77 } };
      sender.send(fields);
      sender.send_stream(fields, []).catch(() => {});
      for (const { payload } of [await peer.expect('transfer'), await peer.expect('transfer')])
        expect(payload[payload.indexOf(77) - 1]).to.equal(signed_integers ? SMALL_INT : SMALL_UINT);
    }
  });

  it('keeps to a limit that it learns only after it has queued the stream', async () => {
    const { connection, peer } = await opened();
    const failed = rejection(connection.open_sender('q').send_stream({}, [Buffer.alloc(2000)]));
    await peer.answer_begin();
    await peer.answer_attach({ max_message_size: 1000 });
    peer.flow({ handle: 0, delivery_count: 0, link_credit: 1 });
    expect(await failed).to.include({ condition: 'amqp:link:message-size-exceeded' });
    expect(await kinds(peer)).to.eql([]);
  });

  it('reads one chunk while it has no credit, and is taken back by a timeout', async () => {
    const { sender, peer } = await with_sender({ credit: 0 });
    const source = counted(Infinity, Buffer.alloc(10));
    expect(await rejection(sender.send_stream({}, source, { timeout: 5 }))).to.include({
      name: 'TimeoutError',
    });
    await source.closed;
    expect(source.taken).to.equal(10);
    peer.flow({ handle: 0, delivery_count: 0, link_credit: 1 });
    expect(await kinds(peer)).to.eql([]);
  });

  it('reads few tiny chunks ahead of a shut window', async () => {
    const { sender, peer } = await with_sender({ begin: { incoming_window: 1 } });
    const source = counted(Infinity, Buffer.alloc(1));
    sender.send_stream({}, source).catch(() => {});
    expect(await kinds(peer)).to.eql(['transfer']);
    expect(source.taken).to.be.below(1000);
  });

  it('pauses for as long as the flow asks', async () => {
    const { peer, source, sent } = await under_way();
    const flow = { handle: 0, delivery_count: 1, link_credit: 1 };
    await peer.sync();
    peer.flow({ ...flow, properties: { 'x-opt-hold-stream': true } });
    await peer.sync();
    source.end('rest');
    expect(await kinds(peer)).to.eql([]);
    peer.flow(flow);
    expect((await peer.sync()).at(-1)).to.include({ kind: 'transfer', more: false });
    peer.settle(0);
    await sent;
  });

  it('sends the rest to a peer that accepts early, and only then resolves', async () => {
    const { peer, source, sent } = await under_way();
    peer.settle(0);
    await peer.sync();
    source.end('rest');
    expect((await sent).sent).to.equal(true);
  });

  it('rejects if the source fails after an early acceptance', async () => {
    const { peer, source, sent } = await under_way();
    peer.settle(0);
    await peer.sync();
    source.destroy(new Error('bad disk'));
    expect((await rejection(sent)).message).to.equal('bad disk');
    await peer.expect('detach');
  });

  it('aborts at an outcome that the peer leaves unsettled', async () => {
    const { peer, sent } = await under_way();
    peer.send('disposition', { role: true, first: 0, state: message.released() });
    expect(await rejection(sent)).to.include({ name: 'DeliveryError' });
    await peer.skip_to('transfer', { aborted: true });
  });

  it('never sends a started stream again, but carries a queued one over a reconnect', async () => {
    const options = { reconnect: 1, resend_unsettled: true };
    const { sender, peer, sent, accept } = await under_way({ options });
    const queued = sender.send_stream({}, ['queued']);
    peer.socket.destroy();
    expect(await rejection(sent)).to.include({ name: 'ConnectionError' });
    const again = await accept();
    await again.answer_open();
    await again.answer_begin();
    await again.answer_attach();
    again.flow({ handle: 0, delivery_count: 0, link_credit: 5 });
    const payload = Buffer.concat((await again.sync()).map((frame) => frame.payload));
    expect(String(message.decode(payload).body.content)).to.equal('queued');
    again.settle(0);
    await queued;
  });
});
