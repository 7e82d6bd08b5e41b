import { expect } from 'chai';
import { sasl } from '../../lib';
import { next } from '../support/events';
import { initiated, log_in, offered, server_with } from './support';

const server_side = (check = (token): unknown => token === 'right' && 'a,b=c') =>
  server_with('oauthbearer', check);
const RIGHT = 'n,,\x01auth=Bearer right\x01\x01';

describe('OAUTHBEARER', () => {
  it('admits a token alone, as the user that the check names', async () => {
    expect(await log_in({ token: 'right' }, server_side())).to.eql({ user: 'a,b=c' });
  });

  it("admits a username only if it is the token's", async () => {
    expect(await log_in({ token: 'right', username: 'a,b=c' }, server_side())).to.eql({ user: 'a,b=c' });
    const { error } = await log_in({ token: 'right', username: 'admin' }, server_side());
    expect(error.message).to.include('with OAUTHBEARER: outcome auth');
  });

  for (const verdict of [undefined, false, '', true, {}]) {
    it(`refuses when the check gives ${JSON.stringify(verdict)}, which is no name`, async () => {
      const { error } = await log_in(
        { token: 't' },
        server_side(async () => verdict),
      );
      expect(error.condition).to.equal('amqp:unauthorized-access');
    });
  }

  it('as a client, sends the token, and acknowledges a refusal', async () => {
    const { peer } = await offered(['OAUTHBEARER'], { token: 'right' });
    await peer.expect('sasl_init', { initial_response: Buffer.from(RIGHT) });
    peer.send('sasl_challenge', { challenge: Buffer.from('{"status":"invalid_token"}') });
    await peer.expect('sasl_response', { response: Buffer.from([1]) });
  });

  it('as a client, holds the token back without TLS when told to', async () => {
    const { connection, peer } = await offered(['OAUTHBEARER'], { token: 't', sasl_allow_insecure: false });
    expect((await next(connection, 'connection_error')).error.message).to.include('sasl_allow_insecure');
    await peer.expect('eof');
  });

  it('as a server, passes over other pairs, and gives the check the token and host name', async () => {
    const checked = [];
    const check = (...args) => (checked.push(args), 'user@example.com');
    const response = 'n,a=user@example.com,\x01host=example.com\x01port=143\x01auth=bearer vF9d==\x01\x01';
    const { peer } = await initiated(server_side(check), 'OAUTHBEARER', response);
    await peer.expect('sasl_outcome', { code: 0 });
    expect(checked).to.eql([['vF9d==', 'vhost']]);
  });

  for (const [what, response] of Object.entries({
    'a wrong token': RIGHT.replace('right', 'wrong'),
    'no token': 'n,,\x01auth=\x01\x01',
    'two tokens': RIGHT.replace('\x01', '\x01auth=Bearer right\x01'),
    'another scheme': RIGHT.replace('Bearer', 'Basic'),
    'a message cut short': RIGHT.slice(0, -1),
  })) {
    it(`as a server, explains its refusal of ${what}, and gives no second try`, async () => {
      const { peer } = await initiated(server_side(), 'OAUTHBEARER', response);
      await peer.expect('sasl_challenge', { challenge: Buffer.from('{"status":"invalid_token"}') });
      peer.send('sasl_response', { response: Buffer.from(RIGHT) });
      await peer.expect('sasl_outcome', { code: 1 });
    });
  }

  it('as a server, refuses a demand for channel binding', async () => {
    const { peer } = await initiated(server_side(), 'OAUTHBEARER', RIGHT.replace('n', 'p=tls-unique'));
    await peer.expect('sasl_outcome', { code: 1 });
  });

  it('throws without a token or a check', () => {
    expect(() => sasl.client_mechanisms().enable_oauthbearer('')).to.throw('needs a token');
    expect(() => server_with('oauthbearer')).to.throw('needs a function');
  });
});
