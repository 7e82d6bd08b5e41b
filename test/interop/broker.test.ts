import { expect } from 'chai';
import rhea from 'rhea';
import { WebSocket } from 'ws';
import { started } from '../broker/support';
import { available, reader } from '../broker/traffic';
import { after_test } from '../support/cleanup';
import { collect, next } from '../support/events';
import { example_path, Proton } from './peers/proton';
import { numbers } from './traffic';

describe("Proton's examples, as clients of the broker", () => {
  let url, statistics, connect;
  beforeEach(async () => ({ url, statistics, connect } = await started()));

  const start = (name, ...args) =>
    new Proton('example', { path: example_path(name), args, port: Number(new URL(url).port) });

  /** Runs an example to its end, and resolves to what it printed. */
  async function run(name, ...args) {
    const example = start(name, ...args);
    await example.ended;
    expect(example.process.exitCode, example.output).to.equal(0);
    return example.reported('printed').map(({ line }) => line);
  }

  const SENT = numbers(100).map((n) => ({ sequence: n + 1 }));

  it('simple_send and simple_recv', async () => {
    expect(await run('simple_send')).to.eql(['all messages confirmed']);
    expect(await run('simple_recv')).to.eql(SENT);
    expect(statistics('examples')).to.include({ depth: 0, accepted: 100 });
  });

  it('tx_send and tx_recv', async () => {
    expect(await run('tx_send')).to.eql(['all messages committed']);
    expect(await run('tx_recv')).to.eql(SENT);
    expect(statistics('examples')).to.include({ depth: 0, accepted: 100 });
  });

  it('simple_recv, which closes with messages prefetched and is counted no attempt', async () => {
    await run('simple_send', '-m', '8');
    expect(await run('simple_recv', '-m', '1')).to.eql(SENT.slice(0, 1));
    const left = await available(await reader(connect(), 'examples'));
    expect(left.map(({ message }) => message.delivery_count)).to.eql(Array(7).fill(undefined));
  });

  it('client and server', async () => {
    start('server');
    expect(await run('client', 'one', 'two')).to.eql(['one => ONE', 'two => TWO']);
  });

  it('queue_browser', async () => {
    await run('simple_send', '-m', '3');
    const [first] = await start('queue_browser').collect('printed', 1);
    expect(first.line).to.include("{'sequence': 1}");
    expect(statistics('examples')).to.include({ depth: 3, accepted: 0 });
  });

  it('colour_send and selected_recv', async () => {
    await run('colour_send', '-m', '6');
    expect(await run('selected_recv', '-m', '3')).to.eql(['green 1', 'green 3', 'green 5']);
    expect(statistics('examples')).to.include({ depth: 3 });
  });
});

for (const transport of ['tcp', 'ws']) {
  describe(`rhea over ${transport}, as a client of the broker`, () => {
    async function connect() {
      const { url } = await started({ users: { ada: { password: 'secret' } } });
      const container = rhea.create_container().on('disconnected', () => {});
      const connection = container.connect({
        host: '127.0.0.1',
        port: Number(new URL(url).port),
        connection_details:
          transport === 'ws'
            ? container.websocket_connect(WebSocket)(url.replace('amqp', 'ws'), ['amqp'])
            : undefined,
        username: 'ada',
        password: 'secret',
        reconnect: false,
      });
      after_test(() => connection.close());
      return connection;
    }

    it('sends, and receives what it selects', async () => {
      const connection = await connect();
      const sender = connection.open_sender('q');
      await next(sender, 'sendable');
      for (const n of numbers(10)) sender.send({ body: n, application_properties: { n } });
      await collect(sender, 'accepted', 10);
      const receiver = connection.open_receiver({
        source: { address: 'q', filter: rhea.filter.selector('n > 6') },
      });
      expect((await collect(receiver, 'message', 3)).map(({ message }) => message.body)).to.eql([7, 8, 9]);
    });

    for (const [what, leave, count] of [
      ['its link', (receiver) => receiver.close(), undefined],
      ['its session', (receiver) => receiver.session.close(), undefined],
      ['its link with an error', (receiver) => receiver.close({ condition: 'app:failed' }), 1],
    ]) {
      it(`is counted ${count ?? 'no'} attempt when it closes ${what}`, async () => {
        const connection = await connect();
        const sender = connection.open_sender('q');
        await next(sender, 'sendable');
        sender.send({ body: 1 });
        const session = connection.create_session();
        session.begin();
        const receiver = session.open_receiver({ source: 'q', autoaccept: false });
        await next(receiver, 'message');
        const heir = connection.open_receiver('q');
        leave(receiver);
        expect((await next(heir, 'message')).message.delivery_count).to.equal(count);
      });
    }

    it('reaches a dynamic address through the relay', async () => {
      const connection = await connect();
      const receiver = connection.open_receiver({ source: { dynamic: true } });
      await next(receiver, 'receiver_open');
      connection.send({ to: receiver.source.address, body: 'a' });
      expect((await next(receiver, 'message')).message.body).to.equal('a');
    });
  });
}
