import { expect } from 'chai';
import { sasl } from '../../lib';
import { client_and_server, next } from '../support/events';

const no = () => false;
const PLAIN = (set) => set.enable_plain(no);
const SCRAM = (set) => set.enable_scram(() => 'right');
const BEARER = (set) => set.enable_oauthbearer(no);
const WRONG = { username: 'ann', password: 'hunter2' };

describe('a refused login says why before it names a mechanism', () => {
  const cases: [string, object, (set) => void, string][] = [
    ['a wrong password by PLAIN', WRONG, PLAIN, 'wrong user name or password'],
    ['a wrong password by SCRAM', WRONG, SCRAM, 'wrong user name or password'],
    ['no password', { username: 'ann' }, PLAIN, 'a user name was given, but no password'],
    ['no user name', { sasl_enabled: true }, SCRAM, 'the server needs a user name and a password'],
    ['a wrong token', { token: 'hunter2' }, BEARER, 'the token was refused'],
    [
      'a wrong token by PLAIN',
      { token: 'hunter2', sasl_allow_insecure: true },
      PLAIN,
      'the token was refused',
    ],
    ['a password in place of a token', WRONG, BEARER, 'the server needs a token'],
    [
      'a password in place of a certificate',
      WRONG,
      (set) => set.enable_external(),
      'needs a client certificate',
    ],
    ['a password that is not wanted', WRONG, (set) => set.enable_anonymous(), 'takes no password'],
  ];
  for (const [name, credentials, enable, reason] of cases) {
    it(`for ${name}`, async () => {
      const sasl_server_mechanisms = sasl.server_mechanisms();
      enable(sasl_server_mechanisms);
      const { connection } = await client_and_server(credentials, { sasl_server_mechanisms });
      const { message } = (await next(connection, 'connection_error')).error;
      expect(message.split(/[A-Z]{4}/)[0]).to.include(reason);
      expect(message).to.include('the server offers').and.not.include('hunter2');
    });
  }
});
