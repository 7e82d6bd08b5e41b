import { expect } from 'chai';
import { make_certificates } from '../failover/support';
import { certificates } from '../support/certificates';
import { listen, rejection, test_container } from '../support/events';

async function dial(options, server_options?) {
  const server = test_container();
  const logins = [];
  server.sasl_server_mechanisms.enable_plain((...login) => logins.push(login.slice(0, 2)) > 0);
  server.sasl_server_mechanisms.enable_anonymous();
  const port = await listen(server, server_options);
  const login = { host: '127.0.0.1', port, username: 'orders', token: 'jwt', reconnect: false };
  return {
    logins,
    opened: test_container()
      .connect({ ...login, ...options })
      .opened(),
  };
}

describe('a token, where the server has only PLAIN for it', () => {
  before(make_certificates);

  it('goes as the password over TLS', async () => {
    const { ca, server } = certificates();
    const { logins, opened } = await dial({ transport: 'tls', ca }, { transport: 'tls', ...server });
    await opened;
    expect(logins).to.eql([['orders', 'jwt']]);
  });

  it('goes as the password without TLS if that is allowed', async () => {
    const { logins, opened } = await dial({ sasl_allow_insecure: true });
    await opened;
    expect(logins).to.eql([['orders', 'jwt']]);
  });

  it('is otherwise kept back, with an error that says what to do', async () => {
    const { logins, opened } = await dial({});
    expect((await rejection(opened)).message).to.include('use TLS, or set sasl_allow_insecure to true');
    expect(logins).to.eql([]);
  });

  it('gives way to a password, or to a list with ANONYMOUS', async () => {
    const with_password = await dial({ password: 'secret' });
    const anonymous = await dial({ sasl_mechanisms: 'PLAIN ANONYMOUS' });
    await Promise.all([with_password.opened, anonymous.opened]);
    expect([with_password.logins, anonymous.logins]).to.eql([[['orders', 'secret']], []]);
  });
});
