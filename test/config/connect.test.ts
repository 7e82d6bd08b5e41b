import { expect } from 'chai';
import { certificates } from '../support/certificates';
import { listen, next, test_container } from '../support/events';
import { file_with, set_env } from './support';

const ADA = { user: 'ada', password: 's3cret' };

function name_file(content) {
  const file = file_with(content);
  set_env('MESSAGING_CONNECT_FILE', file);
  return file;
}

/** A server that takes any password or token, and a `connect()` whose file leads to it. */
async function connect_by(content, server_options = {}, container_options = {}) {
  const server = test_container();
  const secrets = [];
  server.sasl_server_mechanisms.enable_plain((_, password) => secrets.push(password));
  server.sasl_server_mechanisms.enable_xoauth2((_, token) => secrets.push(token) > 0);
  server.sasl_server_mechanisms.enable_anonymous();
  const file = name_file({ host: '127.0.0.1', port: await listen(server, server_options), ...content });
  const connection = test_container({ reconnect: false, ...container_options }).connect();
  const user = async () => (await next(server, 'connection_open')).connection.user;
  const error = async (event = 'connection_error') => (await next(connection, event)).error.message;
  return { file, secrets, user, error };
}

const tls_server = (more = {}) => ({ transport: 'tls', ...certificates().server, ...more });
const external_server = () =>
  tls_server({ ca: certificates().ca, requestCert: true, enable_sasl_external: true });

describe('connect() with no arguments', () => {
  before(function () {
    this.timeout(60_000);
    certificates();
  });

  it('logs in over TLS', async () => {
    const { user, secrets } = await connect_by(
      { ...ADA, tls: { ca: certificates().paths.ca } },
      tls_server(),
    );
    expect([await user(), secrets]).to.eql(['ada', ['s3cret']]);
  });

  it('logs in by certificate', async () => {
    const { ca, client } = certificates().paths;
    const content = { tls: { ca, ...client }, sasl: { mechanisms: 'EXTERNAL' } };
    expect(await (await connect_by(content, external_server())).user()).to.equal('client');
  });

  it('verifies the server, unless told not to', async () => {
    const verifying = await connect_by({ scheme: 'amqps' }, tls_server());
    expect(await verifying.error('disconnected')).to.include('unable to verify');
    expect(await (await connect_by({ ...ADA, tls: { verify: false } }, tls_server())).user()).to.equal('ada');
  });

  it('uses SASL ANONYMOUS when it has no user', async () => {
    expect(await (await connect_by({}, { require_sasl: true })).user()).to.equal(undefined);
  });

  it('leaves SASL and the credentials out when told to', async () => {
    const { error } = await connect_by({ ...ADA, sasl: { enabled: false } }, { require_sasl: true });
    expect(await error('disconnected')).to.include('SASL');
  });

  for (const [secret, content, container_options] of [
    ['a password', ADA],
    ['a password that could be dropped', { ...ADA, sasl: { mechanisms: 'PLAIN ANONYMOUS' } }],
    ["the container's token", {}, { username: 'ada', token: 's3cret', sasl_allow_insecure: true }],
  ]) {
    it(`holds back ${secret} without TLS, and names the key`, async () => {
      const { error, file, secrets } = await connect_by(content, {}, container_options);
      expect(await error()).to.include(`set sasl.allow_insecure in ${file} to true`);
      expect(secrets).to.eql([]);
    });
  }

  it('sends a password without TLS when allowed', async () => {
    expect(await (await connect_by({ ...ADA, sasl: { allow_insecure: true } })).user()).to.equal('ada');
  });

  it('takes a stronger mechanism in place of one that is held back', async () => {
    const sasl_mechanisms = {
      PLAIN: () => ({ start: () => '\0ada\0s3cret' }),
      PROOF: () => ({ start() {} }),
    };
    const PROOF = () => ({ start() {}, outcome: true, username: 'proved' });
    const sasl_server_mechanisms = { PLAIN: () => ({ start() {}, outcome: false }), PROOF };
    expect(await (await connect_by({}, { sasl_server_mechanisms }, { sasl_mechanisms })).user()).to.equal(
      'proved',
    );
  });

  it('names the file when none of its mechanisms can be used', async () => {
    const port = await listen(test_container());
    const file = name_file({ host: '127.0.0.1', port, sasl: { mechanisms: 'GSSAPI' } });
    expect(() => test_container().connect()).to.throw(`sasl.mechanisms in ${file}: none of GSSAPI`);
  });
});

describe('create_connection', () => {
  it('reads connect.json only when it is given nothing', () => {
    name_file({ host: 'from-file' });
    const host = (...args) => test_container().create_connection(...args).options.host;
    expect([host(), host(null), host({})]).to.eql(['from-file', 'from-file', undefined]);
    expect(() => host(undefined, {})).to.throw('must be a URL');
  });

  it('refuses a sasl_allow_insecure that only looks false', () => {
    expect(() => test_container().create_connection({ sasl_allow_insecure: 'false' })).to.throw(TypeError);
  });
});
