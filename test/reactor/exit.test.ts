import { expect } from 'chai';
import { certificates } from '../support/certificates';
import { peer_server } from '../support/peer';
import { run } from './support';

const QUIETLY = { code: 0, stdout: '', stderr: '' };

/** A timer that was left behind would outlast the test. */
const PATIENT = { idle_time_out: 600_000, connect_timeout: 600_000, close_timeout: 600_000, linger: 600_000 };

/** The same for the library's short timers, which no option sets. It goes first in a program. */
const STRETCH_TIMERS = `
  const start_timer = setTimeout;
  globalThis.setTimeout = (callback) => start_timer(callback, 600000);`;

describe('a process', function () {
  this.timeout(60_000);

  it('exits by itself after a close, on every transport', async () => {
    const { ca, server } = certificates();
    const result = await run(`${STRETCH_TIMERS}
      for (const transport of ['tcp', 'tls', 'ws', 'wss', 'inproc']) {
        const options = { transport, host: '127.0.0.1', ...${JSON.stringify({ ...PATIENT, ...server, ca })} };
        const listener = container.listen({ ...options, port: 0 }).on('listening', () => {
          const connection = container.connect({ ...options, port: listener.address().port });
          connection.on('accepted', () => connection.close()).send({ body: transport });
          connection.on('connection_close', () => listener.close(() => console.log(transport)));
        });
      }`);
    expect(result).to.include({ code: 0, stderr: '' });
    expect(result.stdout.trim().split('\n')).to.have.members(['tcp', 'tls', 'ws', 'wss', 'inproc']);
  });

  it('exits after a close while dialling, at any stage', async () => {
    const { port } = await peer_server();
    const result = await run(`
      for (const transport of ['tcp', 'tls', 'ws', 'wss']) {
        const options = { transport, host: '127.0.0.1', port: ${port}, username: 'u', ...${JSON.stringify(PATIENT)} };
        container.connect(options).close();
        const connection = container.connect(options);
        if (transport.startsWith('ws')) setImmediate(() => connection.close());
        else connection.socket.once('connect', () => connection.close());
      }`);
    expect(result).to.eql(QUIETLY);
  });

  it('exits when it loses a connection whose close was waiting for credit', async () => {
    const { port, accept } = await peer_server();
    const result = run(`
      const connection = container.connect({ host: '127.0.0.1', port: ${port}, ...${JSON.stringify(PATIENT)} });
      connection.on('disconnected', () => console.log('disconnected'));
      connection.on('error', (error) => console.log(error.message));
      connection.on('connection_open', () => connection.close()).open_sender('queue').send({});`);
    const peer = await accept();
    await peer.answer_open();
    await peer.answer_begin();
    await peer.answer_attach();
    peer.socket.end();
    const loss =
      '1 queued message was not sent before the close: the connection failed: its transport closed';
    expect(await result).to.eql({ ...QUIETLY, stdout: `disconnected\n${loss}\n` });
  });

  it('exits after the refusal of a link whose opened() was pending', async () => {
    const { port, accept } = await peer_server();
    const result = run(`${STRETCH_TIMERS}
      const connection = container.connect({ host: '127.0.0.1', port: ${port} });
      connection.open_sender('queue').opened().catch((error) => {
        console.log(error.condition);
        connection.close();
      });`);
    const peer = await accept();
    await peer.answer_open();
    await peer.answer_begin();
    await peer.answer_attach({ target: null });
    await peer.sync();
    peer.send('detach', { handle: 0, closed: true, error: { condition: 'amqp:not-found' } });
    await peer.skip_to('close');
    peer.send('close');
    expect(await result).to.eql({ ...QUIETLY, stdout: 'amqp:not-found\n' });
  });

  it('exits after a close during back-off', async () => {
    const result = await run(`
      const connection = container.connect('inproc://nothing', { reconnect: 600000 });
      connection.on('disconnected', () => setImmediate(() => connection.close()));`);
    expect(result).to.eql(QUIETLY);
  });

  it('exits, having printed nothing, once reconnecting gives up', async () => {
    const result = await run(`container.connect('inproc://nothing', { reconnect: 1, reconnect_limit: 2 })`);
    expect(result).to.eql(QUIETLY);
  });

  it("is ended by a server's error that nothing hears", async () => {
    const { code, stderr } = await run(`
      const server = container.create_container();
      server.on('connection_open', ({ connection }) => connection.close({ condition: 'app:go-away' }));
      server.listen('inproc://server');
      container.connect('inproc://server');`);
    expect(code).to.equal(1);
    expect(stderr).to.include('ConnectionError: app:go-away');
  });
});
