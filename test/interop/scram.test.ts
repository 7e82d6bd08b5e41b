// GNU SASL knows no AMQP, so its messages are carried by a mechanism that only relays them.

import { expect } from 'chai';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { sasl } from '../../lib';
import { log_in, server_with } from '../sasl/support';
import { after_test } from '../support/cleanup';
import { client_and_server, next } from '../support/events';

const USERNAME = 'a,b=c';
/** SASLprep maps, drops or normalises most of these. */
const PASSWORD = 'p\u00aa\u00ad\u2168\u1680\u200b\u200d\ufe0fa\u0308';
const env = { ...process.env, LC_ALL: 'C.UTF-8' };

/** Runs gsasl, which prints the mechanism's name, and then exchanges messages as lines of base64. */
function gsasl(role, mechanism, password) {
  const args = [
    role,
    '-m',
    mechanism,
    '-a',
    USERNAME,
    '-p',
    password,
    '--iteration-count=4096',
    '--no-cb',
    '--quiet',
  ];
  const child = spawn('gsasl', args, { env, stdio: ['pipe', 'pipe', 'ignore'] });
  after_test(() => child.kill());
  const exited = once(child, 'exit');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const named = lines.next();
  async function read() {
    await named;
    const { value, done } = await lines.next();
    return done ? undefined : Buffer.from(value, 'base64');
  }
  return {
    read,
    answer(message) {
      child.stdin.write(`${message.toString('base64')}\n`);
      return read();
    },
    /** Sends the empty message that ends an exchange, and resolves to the exit code. */
    async end() {
      child.stdin.end('\n');
      return (await exited)[0];
    },
  };
}

describe('GNU SASL', () => {
  before(() => {
    if (spawnSync('gsasl', ['--version']).error) throw new Error('these tests need gsasl on PATH');
  });

  for (const hash of ['SHA-1', 'SHA-256'] as const) {
    const name = `SCRAM-${hash}`;

    function as_client(password) {
      const peer = gsasl('--client', name, password);
      let on_finish;
      const exit_code = new Promise((resolve) => (on_finish = resolve));
      const finish = (server_final) => peer.answer(server_final).then(peer.end).then(on_finish);
      return {
        exit_code,
        sasl_mechanisms: { [name]: () => ({ start: peer.read, step: peer.answer, finish }) },
      };
    }

    function as_server() {
      const peer = gsasl('--server', name, PASSWORD);
      const relay = {
        start: (response) => peer.read().then(() => peer.answer(response)),
        async step(response) {
          const server_final = await peer.answer(response);
          this.outcome = server_final !== undefined;
          return server_final;
        },
      };
      return { [name]: () => relay };
    }

    it(`as a ${name} client is admitted, and accepts our signature`, async () => {
      const { exit_code, sasl_mechanisms } = as_client(PASSWORD);
      expect(
        await log_in(
          { sasl_mechanisms },
          server_with('scram', () => PASSWORD),
        ),
      ).to.eql({ user: USERNAME });
      expect(await exit_code).to.equal(0);
    });

    it(`as a ${name} client is refused for a wrong password`, async () => {
      const { sasl_mechanisms } = as_client('wrong');
      const { error } = await log_in(
        { sasl_mechanisms },
        server_with('scram', () => PASSWORD),
      );
      expect(error.message).to.include('outcome auth');
    });

    it(`as a ${name} server admits us, with a signature that we accept`, async () => {
      const credentials = { username: USERNAME, password: PASSWORD };
      const { connection } = await client_and_server(credentials, { sasl_server_mechanisms: as_server() });
      await next(connection, 'connection_open');
    });

    it(`as a ${name} server refuses a wrong password`, async () => {
      const { error } = await log_in({ username: USERNAME, password: 'wrong' }, as_server());
      expect(error.message).to.include('outcome auth');
    });

    it(`derives the same keys for ${name}`, async () => {
      const { iterations, salt, stored_key, server_key } = await sasl.scram_keys(PASSWORD, hash);
      const encoded = [salt, stored_key, server_key].map((bytes) => Buffer.from(bytes).toString('base64'));
      const args = [
        '--mkpasswd',
        '-m',
        name,
        '-p',
        PASSWORD,
        `--iteration-count=${iterations}`,
        `--salt=${encoded[0]}`,
      ];
      expect(`${execFileSync('gsasl', args, { env })}`.trim()).to.equal(`{${name}}${iterations},${encoded}`);
    });
  }
});
