import { expect } from 'chai';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { started } from '../broker/support';
import { init } from '../sasl/support';
import { rejection } from '../support/events';
import { peer_client, SASL_HEADER } from '../support/peer';
import { temporary_folder } from './support';

const password = 'open sesame';
const ada = { username: 'ada', password };

/** Returns a function that closes the broker that it last started, and starts another on the same folder. */
function restarts(data = temporary_folder()) {
  let last;
  return async (options = { users: {} }) => {
    await last?.broker.close();
    return (last = await started({ ...options, data }));
  };
}

async function salt_of(url, name) {
  const peer = await peer_client(Number(new URL(url).port));
  peer.write(SASL_HEADER, init('SCRAM-SHA-256', `n,,n=${name},r=nonce`));
  const { challenge } = await peer.skip_to('sasl_challenge');
  peer.socket.destroy();
  return /,s=.*/.exec(challenge.toString())[0];
}

describe('users in a store', () => {
  it('outlast a restart as keys, with their latest rights', async () => {
    const data = temporary_folder();
    const start = restarts(data);
    const { broker } = await start({ users: { declared: { password } } });
    await broker.put_user('ada', { password });
    await broker.put_user('ada', { send: ['a'] });
    await broker.put_user('declared', { password: `${password}!` });
    const bytes = readdirSync(data).map((name) => readFileSync(join(data, name), 'latin1'));
    expect(bytes.join()).to.include('"name":"ada"').and.not.include(password).and.not.include('"declared"');

    const { connect } = await start();
    for (const sasl_mechanisms of ['PLAIN', 'SCRAM-SHA-1', 'SCRAM-SHA-256', 'SCRAM-SHA-512']) {
      const connection = connect({ ...ada, sasl_mechanisms });
      await connection.open_sender('a').opened();
      await rejection(connection.open_sender('b').opened());
    }
  });

  it('stay deleted, and the broker stays closed', async () => {
    const start = restarts();
    await (await start()).broker.put_user('ada', { password });
    await (await start()).broker.delete_user('ada');
    const { connect } = await start();
    await rejection(connect(ada).opened());
    await rejection(connect().opened());
  });

  it('give way for good to a declared user of the same name', async () => {
    const start = restarts();
    await (await start()).broker.put_user('ada', { password });
    const { connect } = await start({ users: { ada: { password: 'declared' } } });
    await rejection(connect(ada).opened());
    await connect({ ...ada, password: 'declared' }).opened();
    expect((await (await start()).broker.list_users()).items).to.eql([]);
  });

  it('keep a broker that would admit everyone from starting', async () => {
    const start = restarts();
    await (await start()).broker.put_user('ada', { password });
    expect((await rejection(start({}))).message).to.include('the store has users');
  });

  it('cannot be told from unknown names by which salts a restart changes', async () => {
    const start = restarts();
    const { broker, url } = await start();
    await broker.put_user('ada', { password });
    const salts = (at) => Promise.all(['ada', 'nobody'].map((name) => salt_of(at, name)));
    const before = await salts(url);
    expect(await salts((await start()).url)).to.eql(before);
  });
});
