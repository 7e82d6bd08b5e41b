import { expect } from 'chai';
import { once } from 'node:events';
import { connect } from 'node:net';
import { mock } from 'node:test';
import { after_test } from '../support/cleanup';
import { listen, next, record, test_container } from '../support/events';
import { AMQP_HEADER, frame, opened, raw_frame } from '../support/peer';
import { LIFECYCLE, stop_clock } from './support';

const HEARTBEAT = raw_frame(Buffer.alloc(0));

describe('idle timeouts', () => {
  describe('by a clock that the test moves', () => {
    beforeEach(() => stop_clock('setInterval'));

    it('end a connection at twice the advertised value, and no sooner', async () => {
      const { connection, peer } = await opened({ options: { idle_time_out: 1000 } });
      const events = record(connection, LIFECYCLE);
      mock.timers.tick(1999);
      expect(events).to.be.empty;
      mock.timers.tick(1);
      const { error } = await peer.expect('close', { 'error.condition': 'amqp:resource-limit-exceeded' });
      expect(error.description).to.include('idle_time_out (1000 ms)');
      await peer.expect('eof');
      mock.timers.tick(10_000);
      expect(events).to.eql(['disconnected']);
    });

    it('are put off by heartbeats', async () => {
      const { connection, peer } = await opened({ options: { idle_time_out: 1000 } });
      for (let beat = 0; beat < 5; beat++) {
        mock.timers.tick(1900);
        peer.write(HEARTBEAT);
        await once(connection.socket, 'data');
      }
      expect(connection.is_open()).to.be.true;
    });

    it("send a heartbeat every half of the peer's value, whatever our own is", async () => {
      const { peer } = await opened({ options: { idle_time_out: 60_000 }, open: { idle_time_out: 1000 } });
      mock.timers.tick(5000);
      expect((await peer.sync()).map(({ kind }) => kind)).to.eql(Array(10).fill('heartbeat'));
    });

    it('send no heartbeat while other frames flow', async () => {
      const { peer } = await opened({ open: { idle_time_out: 1000 } });
      for (let round = 0; round < 4; round++) {
        expect(await peer.sync()).to.be.empty;
        mock.timers.tick(250);
      }
    });

    it('are off at 0, on either side', async () => {
      const { peer } = await opened({ options: { idle_time_out: 0 }, open: { idle_time_out: 0 } });
      mock.timers.tick(3_600_000);
      expect(await peer.sync()).to.be.empty;
    });
  });

  it('do not blame the peer for a blocked event loop', async () => {
    const { connection, peer } = await opened({ options: { idle_time_out: 100 } });
    peer.write(HEARTBEAT);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    await peer.sync();
    expect(connection.is_open()).to.be.true;
  });

  it('destroy a socket that the peer keeps open', async () => {
    const server = test_container();
    const port = await listen(server, { idle_time_out: 20 });
    const mute = connect({ port, host: '127.0.0.1', allowHalfOpen: true });
    after_test(() => mute.destroy());
    mute.write(Buffer.concat([AMQP_HEADER, frame('open', { container_id: 'mute' })]));
    const { connection } = await next(server, 'connection_open');
    const events = record(connection, LIFECYCLE);
    await once(connection.socket, 'close');
    expect(events).to.eql(['disconnected']);
  });
});
