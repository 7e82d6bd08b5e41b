import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import rhea from 'rhea';
import { node } from '../examples/program';
import { at_rest, MiB, read, text } from '../streams/support';
import { after_test } from '../support/cleanup';
import { collect, listen, next, rejection, test_container } from '../support/events';
import { free_ports } from './peers/processes';
import { Proton } from './peers/proton';
import { digest } from './traffic';

const BYTES = randomBytes(3 * MiB + 1);
const CHUNKS = [BYTES.subarray(0, 1000), BYTES.subarray(1000)];

/** A stream that has started to leave, and whose source then fails. */
async function send_aborted(sender) {
  async function* failing() {
    yield BYTES;
    throw new Error('bad disk');
  }
  expect((await rejection(sender.send_stream({}, failing()))).message).to.equal('bad disk');
}

/** How much has been read once a sender that knows nothing of holds has met the session window. */
async function mebibytes_at_rest({ socket }, round_trip) {
  const mebibytes = () => Math.floor(socket.bytesRead / MiB);
  while (mebibytes() < 10) await round_trip();
  return at_rest(mebibytes, round_trip);
}

describe('streams with Qpid Proton', () => {
  async function dialled_by(program, options = {}) {
    const server = test_container();
    const port = await listen(server, { stream: true });
    return { server, proton: new Proton(program, { port, ...options }) };
  }

  it('arrive there as whole messages, and an aborted one not at all', async () => {
    const { server, proton } = await dialled_by('receive', { max_frame_size: 16_384 });
    const { sender } = await next(server, 'sender_open');
    await send_aborted(sender);
    await sender.send_stream({}, CHUNKS, { length: BYTES.length });
    await sender.send_stream({}, [BYTES]);
    expect(await proton.collect('message', 2)).to.eql([{ body: digest(BYTES) }, { body: digest(BYTES) }]);
  });

  it('leave a sender to its server working when one fails', async () => {
    const { port } = await free_ports('port');
    const proton = new Proton('receive', { port, listen: true });
    await proton.first('listening');
    const sender = test_container().connect({ host: '127.0.0.1', port, reconnect: false }).open_sender('q');
    await send_aborted(sender);
    await sender.deliver({ body: 'next' });
    expect(await proton.first('message')).to.eql({ body: 'next' });
  });

  it('go on after one of its messages is released early', async () => {
    const { server, proton } = await dialled_by('send', { sizes: [12 * MiB, 10] });
    server.once('message', ({ delivery }) => delivery.release());
    const [, second] = await collect(server, 'message', 2);
    expect(digest(await read(second.body))).to.equal((await proton.first('digests')).digests[1]);
  });

  it('come from its whole messages, which wait for a stalled reader', async () => {
    const { server, proton } = await dialled_by('send', { sizes: Array(16).fill(2 * MiB) });
    const bodies = [];
    server.on('message', ({ body }) => bodies.push(body));
    const { connection } = await next(server, 'message');
    const round_trip = () => {
      const session = connection.create_session();
      session.open();
      return session.opened();
    };
    expect(await mebibytes_at_rest(connection, round_trip)).to.be.at.most(20);
    for (const expected of (await proton.first('digests')).digests) {
      if (bodies.length === 0) await next(server, 'message');
      expect(digest(await read(bodies.shift()))).to.equal(expected);
    }
    for (const { state } of await proton.collect('outcome', 16)) expect(state).to.equal('accepted');
  });

  it('throw when it aborts', async () => {
    const { server } = await dialled_by('abort');
    const [aborted, whole] = await collect(server, 'message', 2);
    expect((await rejection(read(aborted.body))).message).to.equal('the sender aborted the message');
    expect(await text(whole.body)).to.equal('whole');
  });
});

describe('streams with rhea', () => {
  async function rhea_server() {
    const theirs = rhea.create_container();
    // Without a listener, rhea writes to the console.
    theirs.on('disconnected', () => {});
    const server = theirs.listen({ host: '127.0.0.1', port: 0 });
    after_test(() => void server.close());
    await next(server, 'listening');
    const { port } = server.address();
    return { theirs, connection: test_container().connect({ host: '127.0.0.1', port, reconnect: false }) };
  }

  for (const length of [BYTES.length, undefined]) {
    it(`arrive there as whole messages, with ${length ? 'known' : 'unknown'} length`, async () => {
      const { theirs, connection } = await rhea_server();
      const arrived = next(theirs, 'message');
      await connection
        .open_sender('files')
        .send_stream({ subject: 's', footer: { n: 1 } }, CHUNKS, { length });
      const { message } = await arrived;
      expect(message).to.deep.include({ subject: 's', footer: { n: 1 } });
      expect(digest(Buffer.concat([message.body.content].flat()))).to.equal(digest(BYTES));
    });
  }

  it('come from its whole messages, whatever form the binary body has', async () => {
    const { theirs, connection } = await rhea_server();
    const consumer = connection.open_consumer({ source: 'files', stream: true });
    const { sender } = await next(theirs, 'sendable');
    const accepted = collect(sender, 'accepted', 3);
    for (const body of [BYTES, rhea.message.data_section(BYTES), rhea.message.data_sections(CHUNKS)]) {
      sender.send({ body });
      const received = await consumer.receive();
      expect(digest(await read(received.body))).to.equal(digest(BYTES));
      received.delivery.accept();
    }
    await accepted;
  });

  it('wait for a stalled reader while other links keep moving', async () => {
    const { theirs, connection } = await rhea_server();
    const consumer = connection.open_consumer({ source: 'files', stream: true });
    const { sender } = await next(theirs, 'sendable');
    for (let i = 0; i < 20; i++) sender.send({ body: BYTES });
    const other = connection.open_consumer('other');
    const { sender: other_sender } = await next(theirs, 'sender_open');
    const round_trip = async () => {
      other_sender.send({ body: 1 });
      (await other.receive()).delivery.accept();
    };
    expect(await mebibytes_at_rest(connection, round_trip)).to.be.at.most(20);
    for (let i = 0; i < 20; i++)
      expect((await read((await consumer.receive()).body)).length).to.equal(BYTES.length);
  });
});

describe('a message of 2 GiB to a slow reader', () => {
  const SIZE = 2048 * MiB;
  const start = (...args) => node('test/interop/peers/large_stream.mjs', ...args.map(String));

  for (const [server_role, client_role, length] of [
    ['receive', 'send', 'known'],
    ['send', 'receive', 'unknown'],
  ]) {
    it(`keeps each process under 150 MB, as a client ${client_role}s it with ${length} length`, async () => {
      const server = start(server_role, SIZE, length);
      const [, port] = await server.printed(/"port":(\d+)/);
      const ends = await Promise.all([server.ended, start(client_role, SIZE, length, port).ended]);
      for (const end of ends) expect(end).to.include({ code: 0, stderr: '' });
      const reports = ends.map(({ lines }) => JSON.parse(lines.at(-1)));
      const [on_server, on_client] = reports.map(({ peak }) => Math.round(peak / 1e6));
      console.log(`\n  peak RSS: ${on_server} MB to ${server_role}, ${on_client} MB to ${client_role}`);
      for (const report of reports) {
        expect(report).to.include({ bytes: SIZE, digest: reports[0].digest });
        expect(report.peak).to.be.below(150e6);
      }
    }).timeout(300_000);
  }
});
