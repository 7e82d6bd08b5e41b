import { expect } from 'chai';
import { attach_frame, frame, served, with_sender } from '../support/peer';

describe('what the simulation has found', () => {
  it('ends the waits of a link that was to attach again when its connection closed', async () => {
    const { sender, peer } = await with_sender();
    const closed = sender.closed();
    sender.detach();
    sender.open();
    await peer.expect('detach');
    peer.write(frame('detach', { handle: 0 }), frame('close'));
    await closed;
  });

  it('counts credit from an initial_delivery_count that the open handler set', async () => {
    const { container, peer } = await served();
    container.on('sender_open', ({ sender }) => (sender.local.attach.initial_delivery_count = 2 ** 32 - 5));
    const credit = new Promise((resolve) =>
      container.on('sender_flow', ({ sender }) => resolve(sender.credit)),
    );
    peer.write(attach_frame({ role: true }));
    await peer.expect('attach', { initial_delivery_count: 2 ** 32 - 5 });
    peer.flow({ handle: 0, delivery_count: 2 ** 32 - 5, link_credit: 3 });
    expect(await credit).to.equal(3);
  });
});
