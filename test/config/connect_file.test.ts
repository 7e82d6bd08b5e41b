import { expect } from 'chai';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { connect_file_options, search_paths } from '../../lib/config/connect_file';
import { certificates } from '../support/certificates';
import { file_with, folder_with, set_env } from './support';

const options_of = (content) => connect_file_options({ file: file_with(content), folders: [] });

describe('the search for connect.json', () => {
  const folder_for = (host) => folder_with({ 'connect.json': { host } });

  it('goes from the variable to the working directory, the home directory and etc', () => {
    set_env('MESSAGING_CONNECT_FILE', 'named.json');
    set_env('HOME', '/home/ada');
    const folders = ['.', '/home/ada/.config/messaging', '/etc/messaging'];
    expect(search_paths()).to.eql({ file: 'named.json', folders });
  });

  it('takes the named file, or else the first that exists', () => {
    const folders = [folder_with({}), folder_for('second'), folder_for('third')];
    expect(connect_file_options({ file: file_with({ host: 'named' }), folders }).host).to.equal('named');
    expect(connect_file_options({ file: '', folders }).host).to.equal('second');
  });

  it('gives localhost:5672 when there is none', () => {
    const options = connect_file_options({ folders: [folder_with({})] });
    expect(options).to.eql({ transport: 'tcp', host: 'localhost', port: 5672, sasl_enabled: true });
  });

  it('does not pass over a named file that is missing, or a file that cannot be read', () => {
    const file = join(folder_with({}), 'gone.json');
    const folders = [folder_with({ 'connect.json/inside': '' }), folder_for('next')];
    expect(() => connect_file_options({ file, folders })).to.throw(
      `${file}: the file cannot be read (ENOENT)`,
    );
    expect(() => connect_file_options({ folders })).to.throw(
      'connect.json: the file cannot be read (EISDIR)',
    );
  });
});

describe('connect.json', () => {
  before(function () {
    this.timeout(60_000);
    certificates();
  });

  for (const [content, expected] of [
    [{}, { transport: 'tls', host: 'localhost', port: 5671, sasl_enabled: true, sasl_allow_insecure: false }],
    [{ scheme: 'amqp' }, { transport: 'tcp', port: 5672 }],
    [
      { scheme: 'AMQPS', port: 5672 },
      { transport: 'tls', port: 5672 },
    ],
    [{ port: '5671' }, { transport: 'tls', port: 5671 }],
    [{ port: 'amqps' }, { transport: 'tls', port: 5671 }],
    [{ port: 'amqp' }, { transport: 'tcp', port: 5672 }],
    [
      { port: 1234, tls: {} },
      { transport: 'tls', port: 1234 },
    ],
    [{ port: 1234, scheme: null, tls: null, sasl: null, verify: false }, { transport: 'tcp' }],
    [{ host: '[::1]' }, { host: '::1' }],
    [
      { user: 'ada', password: ' p ' },
      { username: 'ada', password: ' p ' },
    ],
    [{ sasl: { mechanisms: 'plain, EXTERNAL X' } }, { sasl_mechanisms: ['PLAIN', 'EXTERNAL', 'X'] }],
    [{ sasl_mechanisms: ['EXTERNAL'] }, { sasl_mechanisms: ['EXTERNAL'] }],
    [{ tls: { verify: false } }, { rejectUnauthorized: false }],
    [{ tls: {}, verify: false }, { rejectUnauthorized: false }],
  ]) {
    it(`reads ${JSON.stringify(content)}`, () => expect(options_of(content)).to.deep.include(expected));
  }

  it('goes on verifying, as rhea does, with verify but no tls section', () => {
    expect(options_of({ scheme: 'amqps', verify: false })).to.not.have.property('rejectUnauthorized');
  });

  for (const [content, message] of [
    [{ scheme: 'ws' }, 'scheme must be one of amqp, amqps'],
    ...[0, 65536, 1.5, '', '0x10', true, [1]].map((port) => [{ port }, 'port must be a whole number']),
    ...['', 'a:5672', 'amqp://a:1', '[::1]:1'].map((host) => [{ host }, 'host must be a name or an address']),
    [{ port: 1234, tsl: {} }, 'tsl is not a known key; did you mean tls?'],
    [{ username: 'ada' }, 'username is not a known key; did you mean user?'],
    [{ tls: { verfy: true } }, 'tls.verfy is not a known key; did you mean verify?'],
    [{ 'tls.ca': 'ca.pem' }, '"tls.ca" is not a known key'],
    [{ tls: true }, 'tls must be an object'],
    [{ password: 'p' }, 'password needs user'],
    [{ sasl: { allow_insecure: 'false' } }, 'sasl.allow_insecure must be true or false'],
    [{ sasl: { mechanisms: [] } }, 'sasl.mechanisms names no mechanism'],
    [{ sasl: { mechanisms: 'A' }, sasl_mechanisms: 'B' }, 'sasl_mechanisms disagrees with sasl.mechanisms'],
    [{ tls: { verify: true }, verify: false }, 'verify disagrees with tls.verify'],
    [{ scheme: 'amqp', tls: { verify: true } }, 'tls has no effect'],
    [{ port: 1234, verify: true }, 'verify has no effect'],
    [{ tls: { key: 'client.key' } }, 'tls.key needs tls.cert'],
    [{ tls: { ca: '' } }, 'tls.ca names a file that cannot be read (ENOENT); a relative path starts from'],
  ]) {
    it(`refuses ${JSON.stringify(content)}`, () => {
      expect(() => options_of(content)).to.throw(`connect.json, line 1: ${message}`);
    });
  }

  it('starts a relative path from the working directory', () => {
    const { ca } = certificates();
    const before = process.cwd();
    process.chdir(folder_with({ 'ca.pem': ca }));
    try {
      expect(options_of({ tls: { ca: 'ca.pem' } }).ca).to.eql([ca]);
    } finally {
      process.chdir(before);
    }
  });

  it('takes the certificates in a folder, and nothing else there', () => {
    const { ca, stranger, paths } = certificates();
    const folder = folder_with({ 'a.crt': stranger.cert, README: 'text', 'old/b.pem': ca });
    symlinkSync(paths.ca, join(folder, '1a2b3c4d.0'));
    symlinkSync(join(folder, 'gone'), join(folder, 'dangling.0'));
    expect(options_of({ tls: { ca: folder } }).ca).to.have.members([ca, stranger.cert]);
    expect(() => options_of({ tls: { ca: folder_with({}) } })).to.throw('tls.ca holds no PEM certificate');
  });

  it('takes a certificate and its key from one file', () => {
    const both = certificates().client.cert + certificates().client.key;
    expect(options_of({ tls: { cert: file_with(both) } })).to.include({ cert: both, key: both });
  });

  it('refuses a certificate without its own key', () => {
    const { client, server } = certificates().paths;
    const reading = (cert, key?) => () => options_of({ tls: { cert, key } });
    expect(reading(client.cert)).to.throw('tls.cert needs tls.key');
    expect(reading(client.key, client.cert)).to.throw('tls.cert holds no PEM certificate');
    expect(reading(client.cert, client.cert)).to.throw('tls.key holds no PEM private key');
    expect(reading(client.cert, server.key)).to.throw('tls.cert and tls.key must be a pair');
  });

  it('does not quote a key that was pasted in place of its path', () => {
    const { client, paths } = certificates();
    expect(() => options_of({ tls: { cert: paths.client.cert, key: client.key } }))
      .to.throw('tls.key names a file that cannot be read')
      .with.property('message')
      .that.does.not.include('PRIVATE KEY');
  });
});
