// What docs/reference/conformance.md says, where no test of a feature shows it already.

import { expect } from 'chai';
import { message, types } from '../../lib';
import { decode, encode } from '../../lib/codec';
import { collect, listen, next, test_container } from '../support/events';
import {
  attach_frame,
  frame,
  kinds,
  peer_client,
  raw_frame,
  served,
  with_receiver,
  with_sender,
} from '../support/peer';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

describe('conformance', () => {
  describe('of types', () => {
    it('replaces bytes that are not UTF-8', () => expect(decode(hex('a1 02 61 ff'))).to.equal('a\ufffd'));

    it('keeps the last value of a repeated key', () => {
      expect(decode(hex('c1 0b 04 a1 01 61 50 01 a1 01 61 50 02'))).to.eql({ a: 2 });
    });

    it('carries a symbol that is not ASCII as UTF-8', () => {
      expect(encode(types.wrap_symbol('é'))).to.eql(hex('a3 02 c3 a9'));
      expect(decode(hex('a3 02 c3 a9'))).to.equal('é');
    });
  });

  describe('of transport', () => {
    it('sends nothing settled on a link whose snd_settle_mode is 0', async () => {
      const { peer, sender } = await with_sender({ link: { snd_settle_mode: 0 } });
      const delivery = sender.send({});
      delivery.settled = true;
      expect(delivery.update(true)).to.be.false;
      expect((await peer.expect('transfer')).settled).to.not.be.ok;
      expect(delivery.update(true)).to.be.true;
      await peer.expect('disposition', { first: 0, settled: true });
    });

    it('passes over an extended header, and an empty frame on any channel', async () => {
      const { peer, receiver } = await with_receiver();
      const extended = raw_frame(
        Buffer.concat([hex('ffffffff'), peer.transfer_frame({ body: 1 }).subarray(8)]),
      );
      extended[4] = 3;
      peer.write(raw_frame(Buffer.alloc(0), { channel: 7 }), extended);
      expect((await next(receiver, 'message')).message.body).to.equal(1);
    });

    it('answers the header that asks for TLS with its own, and closes', async () => {
      const peer = await peer_client(await listen(test_container()));
      peer.write(Buffer.from('AMQP\x02\x01\x00\x00'));
      await peer.expect('header', { protocol: 0 });
      await peer.expect('eof');
    });

    it('resumes nothing: it answers with no unsettled map, and takes a resumed delivery as new', async () => {
      const { peer, container } = await served();
      peer.write(attach_frame({ unsettled: new Map([[Buffer.from('t0'), null]]) }));
      expect((await peer.expect('attach')).unsettled).to.not.exist;
      peer.transfer({ body: 1 }, { resume: true });
      expect((await next(container, 'message')).message.body).to.equal(1);
    });

    it('lets a second link take a name without stealing the first', async () => {
      const { peer, container } = await served();
      peer.write(attach_frame(), attach_frame({ handle: 1 }));
      const links = await collect(container, 'receiver_open', 2);
      expect(await kinds(peer)).to.not.include('detach');
      expect(links.map(({ receiver }) => receiver.is_open())).to.eql([true, true]);
    });

    it('closes a connection that it dialled over a session error', async () => {
      const { peer } = await with_sender();
      peer.write(frame('detach', { handle: 7 }));
      await peer.expect('close', { 'error.condition': 'amqp:session:unattached-handle' });
    });
  });

  describe('of messaging', () => {
    it('takes sections in any order', () => {
      expect({ ...message.decode(hex('00 53 77 50 01  00 53 70 c0 02 01 41')) }).to.eql({
        body: 1,
        durable: true,
      });
    });

    it('carries application properties that are not simple', () => {
      const application_properties = { list: [1] };
      expect(message.decode(message.encode({ application_properties }))).to.deep.include({
        application_properties,
      });
    });
  });
});
