import { expect } from 'chai';
import { message } from '../../lib';
import { collect } from '../support/events';
import { with_sender } from '../support/peer';

describe('sending', () => {
  it('sends no more than its credit, and the rest when more comes', async () => {
    const { peer, sender } = await with_sender({ credit: 2 });
    for (const body of [1, 2, 3]) sender.send({ body });
    expect((await peer.sync()).map((frame) => message.decode(frame.payload).body)).to.eql([1, 2]);

    peer.flow({ handle: 0, delivery_count: 2, link_credit: 1 });
    await peer.expect('transfer', { delivery_id: 2 });
    peer.settle(0, 2);
    const accepted = await collect(sender, 'accepted', 3);
    expect(accepted.map(({ delivery }) => delivery.id)).to.eql([0, 1, 2]);
  });
});
