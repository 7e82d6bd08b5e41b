import { expect } from 'chai';
import { message, types } from '../../lib';
import { amend, decode_head } from '../../lib/codec';
import { attach_frame, raw_frame } from '../support/peer';
import { rejection } from '../support/events';
import { scripted, started } from './support';
import { available, bodies, put, range, reader, round_trip } from './traffic';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const BODY = '005377 a1 01 78';
/** Entries that would not come back the same from decoding: text in Latin-1, and a numeric key. */
const ODD_ENTRIES = `a301e9 a302fffe  a30161 a164${'e9'.repeat(100)}  5307 5601`;
const ODD = hex(`005372 c1 75 06 ${ODD_ENTRIES} ${BODY}`);

const send_bytes = (client, bytes, format = 0) => client.open_sender('q').deliver(bytes, { format });
const fail = ({ delivery }, message_annotations?) =>
  delivery.modified({ delivery_failed: true, message_annotations });

describe('odd messages in the broker', () => {
  for (const [path, policy, act, address] of [
    ['a redelivery', {}, fail, 'q'],
    ['a delayed redelivery', { redelivery_delay: 1 }, fail, 'q'],
    ["a consumer's annotation", {}, (context) => fail(context, { b: 1 }), 'q'],
    ['the last attempt', { max_attempts: 1 }, fail, 'dead-letter'],
    ['a rejection', { dead_letter_address: 'dead' }, ({ delivery }) => delivery.reject(), 'dead'],
    ['expiry', { max_ttl: 1, expiry_address: 'old' }, undefined, 'old'],
  ]) {
    it(`keep the bytes of their annotations through ${path}`, async () => {
      const client = (await started({ addresses: { q: policy } })).connect();
      await send_bytes(client, ODD);
      const first = act && (await reader(client, 'q'));
      act?.(await first.receive());
      const { delivery } = await (address === 'q' ? first : await reader(client, address)).receive();
      expect(delivery.payload.includes(hex(ODD_ENTRIES))).to.equal(true);
    });
  }

  it('are rejected when empty, or cut at any place but the end of a section', async () => {
    const { connect, statistics } = await started();
    const sender = connect().open_sender('q');
    const sections = ['005370 45', '005375 a002 6162', '005375 b000000001 63', '005378 c10100'].map(hex);
    const whole = Buffer.concat(sections);
    const ends = sections.map((_, i) => Buffer.concat(sections.slice(0, i + 1)).length);
    const results = await Promise.allSettled(
      range(whole.length + 1).map((size) => sender.deliver(whole.subarray(0, size), { format: 0 })),
    );
    expect(results.map(({ reason }) => reason?.condition)).to.eql(
      results.map((_, size) => (ends.includes(size) ? undefined : 'amqp:decode-error')),
    );
    expect(statistics('q').depth).to.equal(ends.length);
  });

  it('are rejected with stray bytes after the body, or empty in another format', async () => {
    const client = (await started()).connect();
    for (const sent of [send_bytes(client, hex(`${BODY} 40`)), send_bytes(client, hex(''), 7)].map(rejection))
      expect((await sent).condition).to.equal('amqp:decode-error');
  });

  for (const [whose, connection_options, link, count] of [
    ["the broker's", { max_message_size: 1024 }, {}, 1],
    ["its consumer's", {}, { max_message_size: 1024 }, undefined],
    ["a link's queue", { max_queued_bytes: 10 }, {}, 1],
  ]) {
    it(`return when a header takes them past ${whose} limit`, async () => {
      const client = (await started({ connection_options })).connect();
      await put(client, 'q', 'x'.repeat(1011));
      const consumer = await reader(client, 'q', link);
      fail(await consumer.receive());
      expect((await consumer.receive()).message.delivery_count).to.equal(count);
    });
  }

  it('can be dead letters with as many elements as the broker takes', async () => {
    const { connect, statistics } = await started({ defaults: { dead_letter_address: 'dead' } });
    const client = connect();
    // Nulls in an array take no bytes, so the limit on those is the cheapest to reach.
    const nulls = `f0 00000005 00010000 40`;
    await send_bytes(client, hex(`005372 c1 0e 02 a30161 ${nulls} ${BODY}`));
    const consumer = await reader(client, 'q', { decode: 'none' });
    fail(await consumer.receive(), { b: types.wrap_described(types.wrap_array([null], 0x40), 1) });
    (await consumer.receive()).delivery.reject();
    await round_trip(client);
    expect(statistics('dead').depth).to.equal(1);
  });

  it("return without a consumer's annotations that cannot be encoded", async () => {
    const { url, connect } = await started();
    await put(connect(), 'q', 1);
    const peer = await scripted(url);
    peer.write(attach_frame({ role: true, source: { address: 'q' } }));
    peer.flow({ handle: 0, delivery_count: 0, link_credit: 2 });
    await peer.skip_to('transfer');
    peer.write(
      raw_frame(
        hex(
          `005315 c0 7c 05 41 43 43 41 005327 c0 72 03 41 42 c1 6d 02 a30161 005301 a164${'e9'.repeat(100)}`,
        ),
      ),
    );
    expect({ ...message.decode((await peer.skip_to('transfer')).payload) }).to.eql({
      delivery_count: 1,
      body: 1,
    });
  });

  it("leave a group's owner when it will not take them", async () => {
    const client = (await started()).connect();
    const owner = await reader(client, 'q');
    await put(client, 'q', { group_id: 'g', body: 1 });
    (await owner.receive()).delivery.modified({ undeliverable_here: true });
    const other = await reader(client, 'q');
    await put(client, 'q', { group_id: 'g', body: 2 });
    expect([await bodies(other), await bodies(owner)]).to.eql([[1], [2]]);
  });

  it('are dead in a plain subscription whose only link will not take them', async () => {
    const addresses = { t: { type: 'topic', dead_letter_address: 'dead' } };
    const client = (await started({ addresses })).connect();
    await reader(client, 't', { max_message_size: 100 });
    await put(client, 't', 'x'.repeat(200));
    expect(await available(await reader(client, 'dead'))).to.have.length(1);
  });

  it('stay in the queue when they were to go settled, but the link ended before they were written', async () => {
    const { url, connect, statistics } = await started();
    await put(connect(), 'q', 1, 2);
    const peer = await scripted(url);
    peer.write(
      attach_frame({ role: true, source: { address: 'q' }, snd_settle_mode: 1 }),
      peer.flow_frame({ handle: 0, delivery_count: 0, link_credit: 2 }),
      raw_frame(hex('005316 c0 02 01 43')),
    );
    expect((await peer.sync()).map(({ kind }) => kind)).to.eql(['attach', 'detach']);
    expect(await bodies(await reader(connect(), 'q', { snd_settle_mode: 1 }))).to.eql([1, 2]);
    expect(statistics('q')).to.include({ depth: 0, accepted: 2 });
  });
});

describe('amend', () => {
  it('replaces an annotation, however its key was encoded', () => {
    const payload = hex(`005372 c1 08 02 b30000000161 41 ${BODY}`);
    expect(amend(payload, { message_annotations: { a: false } })).to.eql(
      hex(`005372 c10502 a30161 42 ${BODY}`),
    );
  });

  it('clears the header fields that are given as undefined, and keeps the others', () => {
    const payload = message.encode({ durable: true, ttl: 5, body: 1 });
    expect(decode_head(amend(payload, { ttl: undefined }))).to.eql({ durable: true });
  });

  it('joins annotations that need a wide map', () => {
    const [a, b] = ['a'.repeat(200), 'b'.repeat(200)];
    const amended = amend(message.encode({ message_annotations: { a } }), { message_annotations: { b } });
    expect(decode_head(amended).message_annotations).to.eql({ a, b });
  });
});
