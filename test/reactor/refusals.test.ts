import { expect } from 'chai';
import { mock } from 'node:test';
import { after_test } from '../support/cleanup';
import { log } from '../../lib/network/log';
import { collect, next, record, rejection } from '../support/events';
import { AMQP_HEADER, dialled, frame, opened } from '../support/peer';
import { LIFECYCLE } from './support';

const REFUSING = { properties: { 'amqp:connection-establishment-failed': true } };
const HELD = { condition: 'amqp:invalid-field', info: { 'invalid-field': 'container-id' } };
const EXPIRED = { condition: 'amqp:unauthorized-access', description: 'credential expired' };
const FORCED = { condition: 'amqp:internal-error', description: 'Connection forced: "shutdown"' };

const quickly = { reconnect: true, initial_reconnect_delay: 2 };

/** Refuses a client with a close, after an open if there are fields for one. */
async function refuse(peer, error, open?) {
  await peer.expect('header');
  const opens = open ? [frame('open', { container_id: 'peer', ...open })] : [];
  peer.write(AMQP_HEADER, ...opens, frame('close', { error }));
}

/** Gives a function that lists the delays chosen so far. */
function watch_delays() {
  const write = mock.method(log.reconnect, 'write');
  after_test(() => write.mock.restore());
  return () => write.mock.calls.map((call) => call.arguments[2]);
}

describe('an invalid open', () => {
  const error = { condition: 'amqp:not-found', description: 'Unknown hostname' };

  for (const open of [{ max_frame_size: 0 }, { max_frame_size: 100, ...REFUSING }]) {
    it(`gives way to the reason in the close behind it: ${JSON.stringify(open)}`, async () => {
      const { connection, peer } = await dialled(quickly);
      const events = record(connection, LIFECYCLE);
      await refuse(peer, error, open);
      expect(await rejection(connection.closed())).to.include(error);
      expect(events).to.eql(['connection_error', 'connection_close']);
    });
  }

  it('is a protocol error if the peer goes on, or goes away', async () => {
    for (const follow of [(peer) => peer.begin(), (peer) => peer.socket.end()]) {
      const { connection, peer } = await dialled();
      const failed = next(connection, 'protocol_error');
      await peer.answer_open({ max_frame_size: 100 });
      follow(peer);
      expect((await failed).message).to.equal('max_frame_size 100 is below 512');
    }
  });
});

describe('a container id that the peer still holds', () => {
  const opens = { 'an open that says so': REFUSING, 'an ordinary open': {}, 'no open': undefined };

  for (const [kind, open] of Object.entries(opens)) {
    it(`is dialled again with back-off, when refused after ${kind}`, async () => {
      const delays = watch_delays();
      const { connection, peer, accept } = await opened({ options: quickly });
      peer.socket.destroy();
      for (let i = 0; i < 3; i++) await refuse(await accept(), HELD, open);
      await (await accept()).answer_open();
      await connection.opened();
      expect(delays()).to.eql([2, 4, 8, 16]);
    });

    it(`ends a first connect, when refused after ${kind}`, async () => {
      const { connection, peer, accept } = await dialled(quickly);
      await refuse(peer, HELD, open);
      expect(await rejection(connection.closed())).to.include({ condition: HELD.condition });
      connection.connect();
      await refuse(await accept(), HELD, open);
      expect(await rejection(connection.closed())).to.include({ condition: HELD.condition });
    });
  }

  it('is told from another invalid field', async () => {
    const { connection, peer, accept } = await opened({ options: quickly });
    peer.socket.destroy();
    await refuse(await accept(), { ...HELD, info: { 'invalid-field': 'hostname' } }, REFUSING);
    expect(await rejection(connection.closed())).to.include({ condition: HELD.condition });
  });
});

describe("RabbitMQ 4's close", () => {
  it('at a shutdown leads to a reconnect', async () => {
    const { connection, peer, accept } = await opened({ options: quickly });
    peer.send('close', { error: FORCED });
    const back = next(connection, 'connection_open');
    await (await accept()).answer_open();
    expect((await back).reconnected).to.be.true;
  });

  it('over an expired token fetches another, with back-off if that expires at once', async () => {
    const delays = watch_delays();
    const credentials = mock.fn(() => ({}));
    const { connection, peer, accept } = await opened({ options: { ...quickly, credentials } });
    const drops = collect(connection, 'disconnected', 3);
    peer.send('close', { error: EXPIRED });
    for (let i = 0; i < 2; i++) await refuse(await accept(), EXPIRED, {});
    await drops;
    await accept();
    expect([credentials.mock.callCount(), delays()]).to.eql([4, [2, 4, 8]]);
  });

  for (const [why, error, options] of [
    ['another internal error', { ...FORCED, description: 'bad' }, {}],
    ['a shutdown, if a forced close is fatal', FORCED, { non_fatal_errors: [] }],
    ['an expired token, with no way to fetch another', EXPIRED, {}],
    ['a lack of permission', { ...EXPIRED, description: 'access refused' }, { credentials: () => ({}) }],
  ]) {
    it(`is final for ${why}`, async () => {
      const { connection, peer } = await opened({ options: { ...quickly, ...options } });
      peer.send('close', { error });
      expect(await rejection(connection.closed())).to.include(error);
    });
  }
});
