import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { getEventListeners } from 'node:events';
import { PassThrough, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { client_and_server, collect, next, rejection } from '../support/events';
import { at_rest, counted, DIRECTIONS, MiB, read, text } from './support';

for (const [direction, link] of Object.entries(DIRECTIONS)) {
  /** A stream whose first chunk has been announced, and whose source stays open. */
  async function under_way(options?, wait_options?, sender_options?) {
    const setup = await link(options, sender_options);
    const source = new PassThrough();
    source.write('first');
    const arrived = next(setup.receiver, 'message');
    const sent = setup.sender.send_stream({ subject: 'file' }, source, wait_options);
    sent.catch(() => {});
    return { ...setup, ...(await arrived), source, sent };
  }

  async function expect_usable({ sender, receiver }) {
    const received = next(receiver, 'message').then(({ body }) => text(body));
    await sender.send_stream({}, ['again']);
    expect(await received).to.equal('again');
  }

  describe(`a stream ${direction}`, () => {
    for (const size of [0, 1, 255, 256, 3 * MiB + 1]) {
      for (const length of [size, undefined]) {
        it(`carries ${size} bytes of ${length === undefined ? 'un' : ''}known length`, async () => {
          const { sender, receiver } = await link();
          const bytes = randomBytes(size);
          const received = next(receiver, 'message').then(({ body }) => read(body));
          await sender.send_stream({}, [bytes.subarray(0, 100), '', bytes.subarray(100)], { length });
          expect((await received).equals(bytes)).to.equal(true);
        });
      }
    }

    it('is announced with its properties before its body ends, and gains its footer after', async () => {
      const { sender, receiver } = await link();
      const source = new PassThrough();
      source.write('a');
      const head = { durable: true, subject: 's', application_properties: { n: 1 } };
      const sent = sender.send_stream({ ...head, footer: { sum: 7 } }, source, { tag: 'mine' });
      const { message, delivery, body } = await next(receiver, 'message');
      expect(message).to.deep.include(head);
      expect([message.body, message.footer, String(delivery.tag)]).to.eql([undefined, undefined, 'mine']);
      source.end('b');
      expect(await text(body)).to.equal('ab');
      expect(message).to.deep.include({ ...head, footer: { sum: 7 } });
      await sent;
    });

    it('keeps its place among other streams and whole messages', async () => {
      const { sender, receiver } = await link();
      const bodies = [];
      receiver.on('message', ({ body }) => bodies.push(text(body)));
      await Promise.all([
        sender.send_stream({}, ['a', 'b']),
        sender.deliver({ body: Buffer.from('c') }),
        sender.send_stream({}, ['d']),
      ]);
      expect(await Promise.all(bodies)).to.eql(['ab', 'c', 'd']);
    });

    it('lets its source fill the same buffer again', async () => {
      const { sender, receiver } = await link();
      const buffer = Buffer.alloc(20_000);
      function* source() {
        for (const letter of 'abc') yield buffer.fill(letter);
      }
      const received = next(receiver, 'message').then(({ body }) => text(body));
      await sender.send_stream({}, source());
      expect(await received).to.equal([...'abc'].map((letter) => letter.repeat(20_000)).join(''));
    });

    it('can be sent settled', async () => {
      const { source, sent, body } = await under_way({}, {}, { snd_settle_mode: 1 });
      source.end('!');
      await sent;
      expect(await text(body)).to.equal('first!');
    });

    it('is aborted by a source that throws', async () => {
      const stream = await under_way();
      const failure = new Error('bad disk');
      stream.source.destroy(failure);
      expect(await rejection(stream.sent)).to.equal(failure);
      expect(await rejection(read(stream.body))).to.include({ name: 'StreamError' });
      expect(stream.delivery.stale).to.equal(true);
      await expect_usable(stream);
    });

    it('is aborted by a signal, which keeps no listener', async () => {
      const controller = new AbortController();
      const stream = await under_way({}, { signal: controller.signal });
      controller.abort();
      expect(await rejection(stream.sent)).to.include({ name: 'AbortError' });
      expect((await rejection(read(stream.body))).message).to.equal('the sender aborted the message');
      expect(stream.source.destroyed).to.equal(true);
      expect(getEventListeners(controller.signal, 'abort')).to.eql([]);
      await expect_usable(stream);
    });

    it('is aborted by a timeout while its reader is stalled', async () => {
      const stream = await link();
      const source = counted();
      const arrived = next(stream.receiver, 'message');
      await next(stream.sender, 'sendable');
      const error = await rejection(stream.sender.send_stream({}, source, { timeout: 100 }));
      expect(error).to.include({ name: 'TimeoutError' });
      await source.closed;
      expect(await rejection(read((await arrived).body))).to.include({ name: 'StreamError' });
      await expect_usable(stream);
    });

    for (const rcv_settle_mode of [0, 1]) {
      it(`is stopped by a rejection, with rcv_settle_mode ${rcv_settle_mode}`, async () => {
        const stream = await under_way({ rcv_settle_mode });
        stream.delivery.reject({ condition: 'test:full' });
        expect(await rejection(stream.sent)).to.include({ name: 'DeliveryError', condition: 'test:full' });
        expect(await rejection(read(stream.body))).to.include({ name: 'StreamError' });
        expect(stream.source.destroyed).to.equal(true);
        await expect_usable(stream);
      });
    }

    it('is given back when its reader leaves', async () => {
      const stream = await under_way();
      for await (const chunk of stream.body) if (chunk.length > 0) break;
      expect((await rejection(stream.sent)).outcome).to.include({ delivery_failed: true });
      await expect_usable(stream);
    });

    it('is given back when its handler fails, even after the last byte', async () => {
      const { sender, receiver } = await link();
      const failure = new Error('disk full');
      const reported = next(receiver, 'error');
      const disk = new Writable({ write: (_, __, done) => done(), final: (done) => done(failure) });
      receiver.on('message', ({ body }) => pipeline(body, disk));
      const error = await rejection(sender.send_stream({}, ['all']));
      expect(error.outcome).to.include({ delivery_failed: true });
      expect(await reported).to.equal(failure);
    });

    it('does not end the process when the application rejects it under its handler', async () => {
      const stream = await link();
      stream.receiver.once('message', ({ body, delivery }) => Promise.all([read(body), delivery.reject()]));
      await rejection(stream.sender.send_stream({}, counted()));
      await expect_usable(stream);
    });

    it('is discarded if accepted unread, or if nothing listens', async () => {
      const { sender, receiver } = await link();
      receiver.once('message', ({ delivery }) => delivery.accept());
      for (const source of [counted(16 * MiB), counted(16 * MiB)]) {
        await sender.send_stream({}, source);
        expect(source.taken).to.equal(16 * MiB);
      }
    });

    const LOSSES = {
      'the receiver closes': ['LinkError', ({ receiver }) => receiver.close()],
      'the session ends': ['LinkError', ({ receiver }) => receiver.session.close()],
      'the socket is lost': ['ConnectionError', ({ sender }) => sender.connection.socket.destroy()],
    };
    for (const [loss, [name, cause]] of Object.entries(LOSSES)) {
      it(`fails at both ends when ${loss}`, async () => {
        const stream = await under_way();
        cause(stream);
        expect(await rejection(read(stream.body))).to.include({ name });
        expect(await rejection(stream.sent)).to.include({ name });
        expect(stream.source.destroyed).to.equal(true);
      });
    }

    it('finishes before a close of its sender', async () => {
      const { sender, source, body } = await under_way();
      sender.close();
      source.end('!');
      expect(await text(body)).to.equal('first!');
    });

    it('waits for a stalled reader while other links keep moving, and then goes on', async () => {
      const { sender, receiver, another } = await link();
      const source = counted(40 * MiB);
      const sent = sender.send_stream({}, source);
      const { body } = await next(receiver, 'message');
      const other = await another();
      const round_trip = () => other.sender.deliver({ body: 'still here' });
      expect(await at_rest(() => source.taken, round_trip)).to.be.below(12 * MiB);
      await other.sender.send_stream({}, counted(20 * MiB));
      expect(source.taken).to.be.below(12 * MiB);
      expect((await read(body)).length).to.equal(40 * MiB);
      await sent;
    });

    it('holds back whole messages too while their bodies lie unread', async () => {
      const { sender, receiver, another } = await link();
      const waiting = [];
      const stall = ({ body }) => void waiting.push(body);
      receiver.on('message', stall);
      const body = Buffer.alloc(MiB / 4);
      const sent = Promise.all(Array.from({ length: 100 }, () => sender.deliver({ body })));
      const other = await another();
      const round_trip = () => other.sender.deliver({ body: 'still here' });
      expect(await at_rest(() => waiting.length, round_trip)).to.be.within(1, 48);
      receiver.off('message', stall).on('message', ({ body }) => read(body));
      await Promise.all([sent, ...waiting.map(read)]);
    });
  });
}

describe('a consumer with stream: true', () => {
  async function consuming() {
    const { server, connection } = await client_and_server();
    const consumer = connection.open_consumer({ source: 'files', stream: true });
    return { consumer, connection, sender: (await next(server, 'sender_open')).sender };
  }

  it('accepts each stream as its loop asks for the next, and fails the one that it leaves', async () => {
    const { consumer, sender } = await consuming();
    const sent = [sender.send_stream({}, ['a', 'b']), sender.send_stream({}, counted(8 * MiB))];
    const left = rejection(sender.send_stream({ subject: 'last' }, counted()));
    const sizes = [];
    for await (const { message, body } of consumer) {
      if (message.subject === 'last') break;
      sizes.push((await read(body)).length);
    }
    expect(sizes).to.eql([2, 8 * MiB]);
    await Promise.all(sent);
    expect((await left).message).to.equal('the message was modified');
  });

  it('bounds its prefetch in bytes, and forgets a stream that is aborted there', async () => {
    const { consumer, connection, sender } = await consuming();
    const [source, controller] = [counted(), new AbortController()];
    const aborted = rejection(sender.send_stream({}, source, { signal: controller.signal }));
    const round_trip = () => connection.open_sender('other').deliver({ body: 1 });
    expect(await at_rest(() => source.taken, round_trip)).to.be.below(12 * MiB);
    expect(consumer.queued).to.equal(1);
    controller.abort();
    await aborted;
    sender.send({ body: 'next' });
    await round_trip();
    expect(await text((await consumer.receive()).body)).to.equal('next');
  });

  it('has a session of its own, which ends with it', async () => {
    const { consumer, connection } = await consuming();
    expect(consumer.session).to.not.equal(connection.open_receiver('other').session);
    consumer.close();
    await consumer.session.closed();
  });
});

describe('a stream to a receiver of whole messages', () => {
  it('is one data section if its length is known, and one for each chunk if not', async () => {
    const { server, connection } = await client_and_server();
    const arrived = collect(server, 'message', 2);
    const sender = connection.open_sender('files');
    await sender.send_stream({}, ['a', 'b'], { length: 2 });
    await sender.send_stream({}, ['a', 'b']);
    const contents = (await arrived).map(({ message }) => message.body.content);
    expect(contents).to.eql([Buffer.from('ab'), [Buffer.from('a'), Buffer.from('b')]]);
  });
});
