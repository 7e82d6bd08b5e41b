import { expect } from 'chai';
import { createHash, createHmac, pbkdf2Sync } from 'node:crypto';
import { inspect } from 'node:util';
import { sasl } from '../../lib';
import { scram_client } from '../../lib/sasl/scram_client';
import { scram_server } from '../../lib/sasl/scram_server';
import { next, rejection, test_container } from '../support/events';
import { initiated, log_in, offered, server_with } from './support';

const USER = { username: 'user', password: 'pencil' };
const NAME = 'SCRAM-SHA-256';

const bytes = (text) => Buffer.from(text);
const only_user = (found) => (username) => (username === 'user' ? found : undefined);
const server_side = (found: unknown = 'pencil', options?) => server_with('scram', only_user(found), options);

/** The proof and the signature for an exchange, computed apart from the library. */
function sign(auth_message, password = 'pencil', hash = 'sha256') {
  const [, salt, count] = /,s=([^,]+),i=(\d+)/.exec(auth_message);
  const hmac = (key, text) => createHmac(hash, key).update(text).digest();
  const salted = pbkdf2Sync(password, Buffer.from(salt, 'base64'), +count, hmac('', '').length, hash);
  const client_key = hmac(salted, 'Client Key');
  const client_signature = hmac(createHash(hash).update(client_key).digest(), auth_message);
  return {
    proof: Buffer.from(client_key.map((byte, i) => byte ^ client_signature[i])).toString('base64'),
    server_final: `v=${hmac(hmac(salted, 'Server Key'), auth_message).toString('base64')}`,
  };
}

describe('SCRAM', () => {
  for (const [rfc, hash, client_nonce, server_nonce, salt, proof, signature] of [
    [
      5802,
      'SHA-1',
      'fyko+d2lbbFgONRv9qkxdawL',
      '3rfcNHYJY1ZVvWVs7j',
      'QSXCR+Q6sek8bf92',
      'v0X8v3Bz2T0CJGbJQyF0X+HI4Ts=',
      'rmF9pqV8S7suAoZWja4dJRkFsKQ=',
    ],
    [
      7677,
      'SHA-256',
      'rOprNGfwEbeRWgbNEkqO',
      '%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0',
      'W22ZaJ0SNY7soEsUEjb6gQ==',
      'dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=',
      '6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=',
    ],
  ] as const) {
    const client_first = `n,,n=user,r=${client_nonce}`;
    const server_first = `r=${client_nonce}${server_nonce},s=${salt},i=4096`;
    const client_final = `c=biws,r=${client_nonce}${server_nonce},p=${proof}`;

    it(`plays the client of RFC ${rfc}`, async () => {
      const client: any = scram_client(hash, 'user', 'pencil', {}, client_nonce);
      expect(client.start()).to.equal(client_first);
      expect(await client.step(bytes(server_first))).to.equal(client_final);
      expect(() => client.finish(bytes(`v=${signature}`))).to.not.throw();
    });

    it(`plays the server of RFC ${rfc}`, async () => {
      const lookup = () => sasl.scram_keys('pencil', hash, { salt: Buffer.from(salt, 'base64') });
      const server: any = scram_server(
        hash,
        { lookup, iterations: 1, salt_secret: bytes('s') },
        server_nonce,
      );
      expect(await server.start(bytes(client_first))).to.equal(server_first);
      expect(await server.step(bytes(client_final))).to.equal(`v=${signature}`);
      expect(server).to.include({ outcome: true, username: 'user' });
    });
  }

  for (const hash of ['SHA-1', 'SHA-256', 'SHA-512'] as const) {
    for (const [kept, lookup] of Object.entries({
      password: () => 'pencil',
      keys: (_, hash) => sasl.scram_keys('pencil', hash, { iterations: 5000 }),
    })) {
      it(`with ${hash} and the user's ${kept}, admits only the right password`, async () => {
        const mechanisms = server_with('scram', lookup, { hashes: [hash] });
        expect(await log_in({ ...USER, sasl_allow_insecure: false }, mechanisms)).to.eql({ user: 'user' });
        const { error } = await log_in({ ...USER, password: 'crayon' }, mechanisms);
        expect(error.message).to.include(`with SCRAM-${hash}: outcome auth`);
        expect(inspect(error, { depth: 9 })).to.not.match(/pencil|crayon/);
      });
    }
  }

  it('carries any name', async () => {
    const username = 'ä,=2C=3D,=';
    const mechanisms = server_with('scram', (name) => (name === username ? 'pencil' : undefined));
    expect(await log_in({ ...USER, username }, mechanisms)).to.eql({ user: username });
  });

  it('normalises passwords on both sides', async () => {
    const mechanisms = server_side('\u2168\u1680a\u0308');
    expect(await log_in({ ...USER, password: 'I\xadX \xe4' }, mechanisms)).to.eql({ user: 'user' });
  });
});

describe('a SCRAM client', () => {
  const usual = (nonce) => `r=${nonce}x,s=c2FsdA==,i=4096`;

  /** A client that a scripted server has sent `challenge(its nonce)`. */
  async function challenged(challenge = usual, options = {}, name = NAME) {
    const { connection, peer } = await offered([name], { ...USER, ...options });
    const failure = next(connection, 'connection_error').then(({ error }) => error.message);
    const bare = `${(await peer.expect('sasl_init')).initial_response}`.slice(3);
    const server_first = challenge(bare.split(',r=')[1]);
    peer.send('sasl_challenge', { challenge: bytes(server_first) });
    return { connection, peer, failure, so_far: `${bare},${server_first}` };
  }

  /** As `challenged`, once the client has sent the right proof. */
  async function proved(challenge = usual, options = {}, bits = 256) {
    const setup = await challenged(challenge, options, `SCRAM-SHA-${bits}`);
    const [without_proof, sent] = `${(await setup.peer.expect('sasl_response')).response}`.split(',p=');
    const { proof, server_final } = sign(`${setup.so_far},${without_proof}`, 'pencil', `sha${bits}`);
    expect(sent).to.equal(proof);
    return { ...setup, server_final };
  }

  async function expect_failure({ failure, peer }, reason) {
    expect(await failure).to.include(reason);
    await peer.expect('eof');
  }

  it('takes a SHA-512 signature with the outcome, and passes over extensions', async () => {
    const { connection, peer, server_final } = await proved((nonce) => `${usual(nonce)},x=1`, {}, 512);
    peer.send('sasl_outcome', { code: 0, additional_data: bytes(`${server_final},x=2`) });
    await Promise.all([next(connection, 'connection_open'), peer.answer_open()]);
  });

  it('takes the signature as a challenge', async () => {
    const { connection, peer, server_final } = await proved();
    peer.send('sasl_challenge', { challenge: bytes(server_final) });
    await peer.expect('sasl_response', { response: bytes('') });
    peer.send('sasl_outcome', { code: 0 });
    await Promise.all([next(connection, 'connection_open'), peer.answer_open()]);
  });

  for (const [what, final, reason] of [
    ['a wrong signature', () => `v=${Buffer.alloc(32).toString('base64')}`, 'signature is wrong'],
    ['part of the signature', (right) => right.slice(0, 42), 'signature is wrong'],
    ['an empty signature', () => 'v=', 'signature is wrong'],
    ['an error', () => 'e=invalid-proof', 'the server reports invalid-proof'],
  ] as const) {
    for (const [kind, field] of [
      ['sasl_challenge', 'challenge'],
      ['sasl_outcome', 'additional_data'],
    ]) {
      it(`refuses ${what} in ${kind}`, async () => {
        const setup = await proved();
        setup.peer.send(kind, { code: 0, [field]: bytes(final(setup.server_final)) });
        await expect_failure(setup, reason);
      });
    }
  }

  it('refuses a success without a signature', async () => {
    const setup = await proved();
    setup.peer.send('sasl_outcome', { code: 0 });
    await expect_failure(setup, 'success without its signature');
  });

  it('refuses a success before any challenge', async () => {
    for (const additional_data of [undefined, bytes('v=AAAA')]) {
      const { connection, peer } = await offered([NAME], USER);
      peer.send('sasl_outcome', { code: 0, additional_data });
      expect((await next(connection, 'connection_error')).error.message).to.include('signature');
    }
  });

  const counting = (count) => (nonce) => usual(nonce).replace(/4096$/, count);

  for (const [what, challenge, reason, options] of [
    ["another's nonce", (nonce) => usual(`x${nonce}`), 'nonce'],
    ['its own nonce, with nothing added', (nonce) => `r=${nonce},s=c2FsdA==,i=4096`, 'nonce'],
    ['a salt that is no base64', (nonce) => `r=${nonce}x,s=*,i=4096`, 'malformed'],
    ['a mandatory extension', (nonce) => `m=1,${usual(nonce)}`, 'malformed'],
    ['an empty challenge', () => '', 'malformed'],
    ['a count that is no whole number', counting('5e3'), 'malformed'],
    ['too few iterations', counting(4095), 'scram_min_iterations is 4096'],
    ['too many iterations', counting(1_000_001), 'scram_max_iterations is 1000000'],
    ['more than it was told to allow', counting(5001), 'is 5000', { scram_max_iterations: 5000 }],
  ] as const) {
    it(`sends no proof for ${what}`, async () =>
      expect_failure(await challenged(challenge, options), reason));
  }

  it('takes fewer iterations when told to', () => proved(counting(1), { scram_min_iterations: 1 }));

  it('has a new nonce each time', async () => {
    expect((await challenged()).so_far).to.not.equal((await challenged()).so_far);
  });

  it('throws for a limit that is no count', () => {
    expect(() => test_container().create_connection({ scram_max_iterations: NaN })).to.throw(
      'scram_max_iterations',
    );
  });
});

describe('a SCRAM server', () => {
  /** Sends a first message, and a final one that is signed after `edit` has changed it. */
  async function exchange({
    mechanisms = server_side(),
    header = 'n,,',
    name = 'user',
    password = 'pencil',
    edit = (text) => text,
  }) {
    const bare = `n=${name},r=abc`;
    const { peer } = await initiated(mechanisms, NAME, header + bare);
    const server_first = `${(await peer.expect('sasl_challenge')).challenge}`;
    const [nonce, ...parameters] = server_first.split(',');
    const without_proof = edit(`c=${btoa(header)},${nonce}`);
    const { proof } = sign(`${bare},${server_first},${without_proof}`, password);
    peer.send('sasl_response', { response: bytes(`${without_proof},p=${proof}`) });
    const { code } = await peer.expect('sasl_outcome');
    return { code, nonce, parameters: parameters.join() };
  }

  for (const [what, code, settings] of [
    ['a client that could bind', 0, { header: 'y,,' }],
    ['a client that acts as itself', 0, { header: 'n,a=user,' }],
    ['an extension', 0, { edit: (text) => `${text},x=1` }],
    ['a changed nonce', 1, { edit: (text) => `${text}x` }],
    ['a changed header', 1, { header: 'y,,', edit: (text) => text.replace('eSws', 'biws') }],
    ['a final message with no nonce', 1, { edit: () => 'c=biws' }],
    ['an empty password', 1, { mechanisms: server_side(''), password: '' }],
    ['a password that normalises to nothing', 1, { mechanisms: server_side('\xad'), password: '' }],
    ['the user __proto__', 1, { mechanisms: server_with('scram', (name) => ({})[name]), name: '__proto__' }],
  ] as const) {
    it(`${code ? 'refuses' : 'admits'} ${what}`, async () =>
      expect(await exchange(settings)).to.include({ code }));
  }

  for (const first of [
    'p=tls-unique,,n=user,r=abc',
    'n,a=admin,n=user,r=abc',
    'n,a==,n=user,r=abc',
    'n,,m=1,n=user,r=abc',
    'n,,n=us=er,r=abc',
    'n,,n=us\0er,r=abc',
    'n,,n=,r=abc',
    'n,,n=user,r=',
    'n,,n=user,r=a b',
    'n=user,r=abc',
  ]) {
    it(`refuses ${JSON.stringify(first)} without a lookup`, async () => {
      const { peer } = await initiated(server_with('scram', expect.fail), NAME, first);
      await peer.expect('sasl_outcome', { code: 1 });
    });
  }

  it('prompts a client that sent no initial response', async () => {
    const { peer } = await initiated(server_side(), NAME);
    await peer.expect('sasl_challenge', { challenge: bytes('') });
    peer.send('sasl_response', { response: bytes('n,,n=user,r=abc') });
    expect(`${(await peer.expect('sasl_challenge')).challenge}`).to.match(/^r=abc.+,i=4096$/);
  });

  it('treats an unknown user as it does a wrong password', async () => {
    const keys = await sasl.scram_keys('other', 'SHA-256', { iterations: 5000 });
    const mechanisms = server_with('scram', (name) => ({ keys, text: 'other' })[name], { iterations: 5000 });
    const seen = new Set();
    for (const name of ['keys', 'text', 'nobody', 'no one']) {
      const [first, again] = [await exchange({ mechanisms, name }), await exchange({ mechanisms, name })];
      expect(first.parameters).to.match(/^s=.{22}==,i=5000$/);
      expect(again)
        .to.include({ code: 1, parameters: first.parameters })
        .and.not.include({ nonce: first.nonce });
      seen.add(first.parameters);
    }
    expect(seen.size).to.equal(4);
  });

  it('keeps its salts across restarts only with a salt_secret', async () => {
    const salt = async (options?) => (await exchange({ mechanisms: server_side(null, options) })).parameters;
    expect(await salt({ salt_secret: 's' })).to.equal(await salt({ salt_secret: bytes('s') }));
    expect(await salt()).to.not.equal(await salt());
  });

  for (const [reason, lookup] of Object.entries({
    'no database': () => Promise.reject(new Error('no database')),
    'keys that are not for SHA-256': () => sasl.scram_keys('pencil', 'SHA-1'),
  })) {
    it(`refuses with sys, and raises error, for ${reason}`, async () => {
      const { server, peer } = await initiated(server_with('scram', lookup), NAME);
      await peer.expect('sasl_challenge');
      peer.send('sasl_response', { response: bytes('n,,n=user,r=abc') });
      expect((await next(server, 'error')).cause.message).to.include(reason);
      await peer.expect('sasl_outcome', { code: 2 });
    });
  }

  it('offers the strongest hash first', () => {
    expect(Object.keys(server_side())).to.eql(['SCRAM-SHA-512', NAME, 'SCRAM-SHA-1']);
  });

  it('throws for settings that it cannot use', async () => {
    expect(() => server_with('scram')).to.throw('needs a function');
    for (const hashes of [[], ['MD5'], 'SHA-1'])
      expect(() => server_side('p', { hashes })).to.throw('a hash');
    expect(() => server_side('p', { iterations: 0.5 })).to.throw('iterations');
    expect(() => server_side('p', { salt_secret: '' })).to.throw('salt_secret');
    expect((await rejection(sasl.scram_keys('', 'SHA-1'))).message).to.include('not empty');
  });
});
