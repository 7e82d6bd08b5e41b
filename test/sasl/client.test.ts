import { expect } from 'chai';
import { sasl } from '../../lib';
import { next, record, test_container } from '../support/events';
import { AMQP_HEADER, dialled, frame, SASL_HEADER } from '../support/peer';
import { offer, offered } from './support';

const ALL = ['ANONYMOUS', 'PLAIN', 'XOAUTH2', 'EXTERNAL'];
const USER = { username: 'bob', password: 'pässword' };

describe('a SASL client', () => {
  for (const [mechanism, options, response] of [
    ['ANONYMOUS', { username: 'bob' }, 'bob'],
    ['ANONYMOUS', { ...USER, sasl_mechanisms: 'anonymous' }, 'bob'],
    ['PLAIN', USER, '\0bob\0pässword'],
    ['XOAUTH2', { ...USER, token: 't' }, 'user=bob\x01auth=Bearer t\x01\x01'],
    ['EXTERNAL', { ...USER, enable_sasl_external: true }, ''],
  ]) {
    it(`uses ${mechanism} for ${Object.keys(options).join(', ')}`, async () => {
      const { connection, peer } = await offered(ALL, options);
      await peer.expect('sasl_init', { mechanism, initial_response: Buffer.from(response) });
      peer.send('sasl_outcome', { code: 0 });
      await Promise.all([next(connection, 'connection_open'), peer.answer_open()]);
    });
  }

  it('takes the strongest that both sides have, in whatever order they are offered', async () => {
    const ranked = 'EXTERNAL SCRAM-SHA-512 SCRAM-SHA-256 SCRAM-SHA-1 OAUTHBEARER XOAUTH2 PLAIN'.split(' ');
    for (const [rank, mechanism] of ranked.entries()) {
      const names = ['SCRAM-SHA-512-PLUS', ...ranked.slice(rank).sort()];
      const { peer } = await offered(names, { ...USER, token: 't', enable_sasl_external: true });
      await peer.expect('sasl_init', { mechanism });
    }
  });

  it('takes a set of mechanisms, and an offer of one bare name', async () => {
    const sasl_mechanisms = sasl.client_mechanisms();
    sasl_mechanisms.enable_external();
    sasl_mechanisms.enable_plain('a', 'b');
    const { peer } = await offered('PLAIN', { sasl_mechanisms, sasl_init_hostname: 'vhost' });
    await peer.expect('sasl_init', { mechanism: 'PLAIN', hostname: 'vhost' });
  });

  it('takes a whole handshake in one read', async () => {
    const { connection, peer } = await dialled(USER);
    const open = frame('open', { container_id: 'eager' });
    peer.write(SASL_HEADER, offer(ALL), frame('sasl_outcome', { code: 0 }), AMQP_HEADER, open);
    await next(connection, 'connection_open');
    for (const kind of ['header', 'sasl_init', 'header', 'open']) await peer.expect(kind);
  });

  it("names the outcome and both sides' mechanisms when refused, and does not try again", async () => {
    const { connection, peer } = await offered(['PLAIN', 'GSSAPI'], { ...USER, reconnect: 1 });
    const events = record(connection);
    const dropped = next(connection, 'disconnected');
    peer.send('sasl_outcome', { code: 1 });
    const { error } = await next(connection, 'connection_error');
    expect(error.message).to.include(
      'outcome auth (1); the server offers PLAIN, GSSAPI; the client has PLAIN',
    );
    expect(error.condition).to.equal('amqp:unauthorized-access');
    expect(connection.get_error()).to.equal(error);
    expect(await dropped).to.not.have.property('reconnecting');
    expect(events).to.eql(['connection_error', 'connection_close', 'disconnected']);
  });

  it('tries again after a temporary failure', async () => {
    const { connection, peer, accept } = await offered(ALL, { ...USER, reconnect: 1 });
    peer.send('sasl_outcome', { code: 4 });
    expect((await next(connection, 'disconnected')).error.message).to.include('sys-temp');
    await (await accept()).expect('header', { protocol: 3 });
    expect(connection.get_error()).to.be.undefined;
  });

  it('does not fall back to ANONYMOUS when it has a password', async () => {
    const { container, peer } = await offered(['ANONYMOUS', '__proto__'], USER);
    const { message } = await next(container, 'error');
    expect(message).to.include('the server offers ANONYMOUS, __proto__; the client has PLAIN');
    await peer.expect('eof');
  });

  it('does not go on with a server that skips SASL', async () => {
    const { connection, peer } = await dialled(USER);
    peer.write(AMQP_HEADER, frame('open', { container_id: 'peer' }));
    expect((await next(connection, 'protocol_error')).message).to.include('the peer skipped it');
  });

  it('refuses a challenge that its mechanism does not take', async () => {
    const { connection, peer } = await offered(ALL, USER);
    peer.send('sasl_challenge', { challenge: Buffer.from('?') });
    expect((await next(connection, 'connection_error')).error.message).to.include('sent a challenge');
  });

  it('answers the challenge with which XOAUTH2 explains a refusal', async () => {
    const { peer } = await offered(ALL, { username: 'bob', token: 't' });
    peer.send('sasl_challenge', { challenge: Buffer.from('{"status":"401"}') });
    await peer.skip_to('sasl_response', { response: Buffer.alloc(0) });
  });

  it('lets its mechanism refuse the server', async () => {
    const X = () => ({ start() {}, finish: (proof) => Promise.reject(new Error(`bad ${proof}`)) });
    const { connection, peer } = await offered(['X'], { sasl_mechanisms: { X } });
    peer.send('sasl_outcome', { code: 0, additional_data: Buffer.from('proof') });
    expect((await next(connection, 'connection_error')).error.cause.message).to.equal('bad proof');
    await peer.expect('sasl_init');
    await peer.expect('eof');
  });

  it('throws for credentials that it could not use', () => {
    const connect = (options) => () => test_container().connect('inproc://unused', options);
    expect(connect({ password: 'p' })).to.throw('needs a username');
    expect(connect({ token: 't', sasl_mechanisms: 'XOAUTH2' })).to.throw('none of XOAUTH2');
    expect(connect({ sasl_mechanisms: ['PLAIN'] })).to.throw('none of PLAIN');
  });
});
