import { expect } from 'chai';
import { inspect } from 'node:util';
import { certificates } from '../support/certificates';
import { client_and_server, listen, next, test_container } from '../support/events';
import { logged } from '../support/logged';
import { opened, raw_frame } from '../support/peer';
import { run } from './support';

const SECRET = 'correct-horse-battery';

function expect_no_secret(text) {
  const bytes = Buffer.from(SECRET);
  const base64 = [0, 1, 2].map((skip) => bytes.subarray(skip, skip + 12).toString('base64'));
  const squeezed = text.replace(/[\s,]/g, '');
  for (const form of [SECRET, bytes.toString('hex'), bytes.join(''), ...base64]) {
    expect(squeezed.includes(form), `the secret shows as ${form}`).to.be.false;
  }
}

const printed = (value) =>
  `${value?.stack} ${value} ${inspect(value, { depth: 12, showHidden: true, maxArrayLength: null })}`;

describe('logging', () => {
  it('traces frames both ways under amqp-reactor:frames', async () => {
    const lines = logged('amqp-reactor:frames');
    const { connection } = await client_and_server({ id: 'client', container_id: 'me' });
    connection.open_sender({ name: 'link', target: 'queue' }).send({ body: 'hello' });
    await next(connection, 'accepted');
    const trace = lines.join('\n');
    expect(trace).to.include('[client] -> AMQP 0.1.0.0');
    expect(trace).to.include('[client] -> 0 open(container_id="me"');
    expect(trace).to.match(/\[client] -> 0 attach\(name="link".*target=target\(address="queue"\)/);
    expect(trace).to.match(/\[client] -> 0 transfer\(handle=0, delivery_id=0.*\) \+ \d+ bytes/);
    expect(trace).to.match(/\[client] <- 0 disposition\(.*state=accepted\(\)/);
  });

  it('traces heartbeats, and frames that cannot be decoded', async () => {
    const lines = logged('amqp-reactor:frames');
    const { peer } = await opened();
    peer.write(raw_frame(Buffer.alloc(0)), raw_frame(Buffer.from([0, 0xff])));
    await peer.expect('close');
    expect(lines.join('\n')).to.include('<- 0 heartbeat').and.include('2 bytes that are no performative');
  });

  it("answers to rhea's names", async () => {
    const lines = logged('rhea:events');
    await opened({ options: { id: 'client' } });
    expect(lines.join('\n')).to.include('rhea:events').and.include('[client] connection_open');
  });

  it('follows DEBUG, and writes to standard error only', async function () {
    this.timeout(60_000);
    const program = `container.connect('inproc://nothing', { id: 'c', reconnect: 1, reconnect_limit: 1 })`;
    const { stdout, stderr } = await run(program, { DEBUG: 'amqp-reactor:*' });
    expect(stdout).to.equal('');
    for (const line of ['connecting to inproc://nothing', 'reconnecting in 1 ms', 'disconnected']) {
      expect(stderr).to.include(`[c] ${line}`);
    }
  });
});

describe('secrets', () => {
  for (const option of ['password', 'token']) {
    for (const admitted of [true, false]) {
      it(`a ${option} that is ${admitted ? 'right' : 'wrong'} shows in no log, error or printed object`, async () => {
        const lines = logged('amqp-reactor:*');
        const { ca, server: identity } = certificates();
        const server = test_container();
        server.sasl_server_mechanisms.enable_plain(() => admitted);
        server.sasl_server_mechanisms.enable_xoauth2(() => admitted);
        const port = await listen(server, { transport: 'tls', ...identity });
        const credentials = { username: 'u', [option]: SECRET };
        const connection = test_container(credentials).connect(`amqps://127.0.0.1:${port}`, {
          ca,
          ...credentials,
        });
        const { socket } = connection;
        const sender = connection.open_sender('$cbs');
        sender.send({ body: SECRET });
        const [context] = await Promise.all([
          next(connection, admitted ? 'accepted' : 'connection_error'),
          next(server, admitted ? 'message' : 'disconnected').then(({ error }) => lines.push(printed(error))),
        ]);
        const objects = [context, context.error, connection, context.container, sender, socket];
        expect(lines.join('\n')).to.include('sasl_init(');
        expect_no_secret([...lines, ...objects.map(printed), JSON.stringify(context.error)].join('\n'));
      });
    }
  }

  it("a custom mechanism's challenges and responses are not traced", async () => {
    const lines = logged('amqp-reactor:*');
    const step = function () {
      this.outcome = true;
      return SECRET;
    };
    const mechanisms = { X: () => ({ start: () => SECRET, step }) };
    const { connection } = await client_and_server(
      { sasl_mechanisms: mechanisms },
      { sasl_server_mechanisms: mechanisms },
    );
    await next(connection, 'connection_open');
    expect(lines.join('\n')).to.include('sasl_challenge(').and.include('additional_data=');
    expect_no_secret(lines.join('\n'));
  });

  for (const url of [
    `amqp://u:${SECRET}/@h`,
    `amqp://u:${SECRET}%@h`,
    `http://u:${SECRET}@h`,
    `amqp://u:1/${SECRET}@h`,
  ]) {
    it(`a bad URL is not repeated: ${url.replace(SECRET, 'secret')}`, () => {
      expect(() => test_container().create_connection(url))
        .to.throw('invalid URL')
        .that.satisfies((error) => (expect_no_secret(printed(error)), true));
    });
  }
});
