import { expect } from 'chai';
import { next } from '../support/events';
import { INSECURE_HOST, load, MODULE, SCRIPT, serve_site, use_chromium } from './support';

const USER = { username: 'a,b', password: 'p\u00aass\u00ad' };

async function log_in({ amqp, url, options }) {
  try {
    await amqp.connect(url, { reconnect: false, ...options }).opened();
    return 'admitted';
  } catch (error) {
    return error.message;
  }
}

describe('SASL in Chromium', () => {
  const open_page = use_chromium();

  /** A page, and a server with SCRAM and OAUTHBEARER. `hashes` gathers those that clients choose. */
  async function visit(bundle, place?, host?) {
    const { server, origin, url } = await serve_site({ host });
    const hashes = [];
    server.sasl_server_mechanisms.enable_scram((_, hash) => (hashes.push(hash), 'pass'));
    server.sasl_server_mechanisms.enable_oauthbearer((token) => token === 'right' && 'bearer');
    const run = await load(await open_page(`${origin}/blank`), bundle, place);
    return { server, hashes, attempt: (options) => run(log_in, { url, options }) };
  }

  for (const [bundle, place] of [
    [MODULE, 'page'],
    [SCRIPT, 'worker'],
  ]) {
    it(`logs in with SCRAM, from ${bundle} in a ${place}`, async () => {
      const { hashes, attempt } = await visit(bundle, place);
      for (const sasl_mechanisms of [undefined, 'SCRAM-SHA-256', 'SCRAM-SHA-1']) {
        expect(await attempt({ ...USER, sasl_mechanisms })).to.equal('admitted');
      }
      expect(hashes).to.eql(['SHA-512', 'SHA-256', 'SHA-1']);
      expect(await attempt({ ...USER, password: 'wrong' })).to.include('outcome auth');
      expect(await attempt({ ...USER, scram_min_iterations: 5000 })).to.include('scram_min_iterations');
    });
  }

  it('logs in with OAUTHBEARER', async () => {
    const { server, attempt } = await visit(SCRIPT);
    const opened = next(server, 'connection_open');
    expect(await attempt({ token: 'right' })).to.equal('admitted');
    expect((await opened).connection.user).to.equal('bearer');
    expect(await attempt({ token: 'wrong' })).to.include('outcome auth');
  });

  it('leaves SCRAM out on a page that is not secure', async () => {
    const { server, hashes, attempt } = await visit(SCRIPT, 'page', INSECURE_HOST);
    expect(await attempt(USER)).to.match(/the client has PLAIN$/);
    expect(await attempt({ ...USER, sasl_mechanisms: 'SCRAM-SHA-256' })).to.include('no WebCrypto');
    server.sasl_server_mechanisms.enable_plain(() => true);
    expect(await attempt(USER)).to.equal('admitted');
    expect(hashes).to.eql([]);
  });
});
