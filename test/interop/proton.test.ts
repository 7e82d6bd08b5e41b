import { expect } from 'chai';
import { certificates } from '../support/certificates';
import { collect, listen, next, record, test_container } from '../support/events';
import { free_ports } from './peers/processes';
import { Proton } from './peers/proton';
import { bodies, digest, large_bodies, numbers, OUTCOMES, send_all, SETTLE } from './traffic';
import { FIELDS, MESSAGES, spell, VALUES, without_encodings } from './values';

/** Options for one end of a mutual TLS connection: ours, and Proton's for the other end. */
function tls_options(own, other) {
  const { ca, paths, [own]: identity } = certificates();
  return [{ transport: 'tls', ca, ...identity }, { tls: { ca: paths.ca, ...paths[other] } }];
}

/** Starts a Proton program and has it dial us. It opens the link. */
async function proton_client(container, _kind, program, theirs, secure) {
  const [ours, tls] = secure ? tls_options('server', 'client') : [];
  const port = await listen(container, { ...ours, requestCert: secure });
  return new Proton(program, { port, ...tls, ...theirs });
}

/** Starts a Proton program, dials it and opens the link. */
async function proton_server(container, kind, program, theirs, secure) {
  const [ours, tls] = secure ? tls_options('client', 'server') : [];
  const { port } = await free_ports('port');
  const proton = new Proton(program, { port, listen: true, ...tls, ...theirs });
  await proton.first('listening');
  container.connect({ host: '127.0.0.1', port, reconnect: false, ...ours })[`open_${kind}`]('queue');
  return proton;
}

function exchanges(start, secure) {
  /** Resolves as our link opens, with `events` the first `count` contexts of `event` to come. */
  async function link_to(kind, program, theirs, { event = 'message', count = 1, ...ours } = {}) {
    const container = test_container(ours);
    const [opened, events] = [next(container, `${kind}_open`), collect(container, event, count)];
    const proton = await start(container, kind, program, theirs, secure);
    return { ...(await Promise.race([opened, proton.failure()])), proton, events };
  }
  const sender_to = (program, theirs?, ours?) => link_to('sender', program, theirs, ours);
  const receiver_from = (program, theirs?, ours?) => link_to('receiver', program, theirs, ours);
  const received = async (proton, count) => (await proton.collect('message', count)).map(({ body }) => body);

  it('takes messages in order, and a clean close', async () => {
    const { proton, sender, connection } = await sender_to('receive');
    expect(Boolean(connection.get_tls_socket()?.authorized)).to.equal(secure);
    await send_all(sender, numbers(1000));
    expect(await received(proton, 1000)).to.deep.equal(numbers(1000));
    connection.close();
    await Promise.all([next(connection, 'connection_close'), proton.first('closed')]);
  });

  it('sends messages in order, through many windows of credit', async () => {
    const { events } = await receiver_from('send', { count: 1000 }, { count: 1000, credit_window: 10 });
    expect(bodies(await events)).to.deep.equal(numbers(1000));
  });

  it('finds the type and value of everything that we send', async () => {
    const { proton, sender } = await sender_to('check_values');
    for (const message of MESSAGES) sender.send(message);
    for (const { name, found, expected } of await proton.collect('checked', MESSAGES.length)) {
      expect(found, name).to.deep.equal(expected);
    }
  });

  it('sends every type, which decodes exactly', async () => {
    const { events } = await receiver_from('send_values', {}, { count: MESSAGES.length, decode: 'exact' });
    const messages = (await events).slice(0, -1).map(({ message }) => message);
    expect(messages.map(({ subject }) => String(subject))).to.deep.equal(Object.keys(VALUES));
    for (const { subject, body } of messages) {
      expect(spell(body.value[0]), subject).to.deep.equal(spell(VALUES[subject][0]));
    }
  });

  it('sends every type and field, which decode to plain values', async () => {
    const { events } = await receiver_from('send_values', {}, { count: MESSAGES.length });
    const messages = (await events).map(({ message }) => message);
    expect({ ...messages.pop() }).to.deep.equal(FIELDS);
    for (const { subject, body } of messages) {
      expect(without_encodings(body), subject).to.deep.equal([VALUES[subject][1]]);
    }
  });

  it('gives each outcome', async () => {
    const { sender } = await sender_to('receive');
    const deliveries = OUTCOMES.map((subject) => sender.send({ subject, body: subject }));
    await Promise.all(OUTCOMES.map((outcome) => next(sender, outcome)));
    const [, rejected, , modified] = deliveries.map((delivery) => delivery.remote_state);
    expect(rejected.error).to.include({ condition: 'test:refused', description: 'not wanted' });
    expect(modified).to.include({ delivery_failed: true, undeliverable_here: true });
  });

  it('sees each outcome', async () => {
    const { proton, events } = await receiver_from('send', { count: 4 }, { count: 4, autoaccept: false });
    for (const [i, { delivery }] of (await events).entries()) SETTLE[OUTCOMES[i]](delivery);
    const outcomes = await proton.collect('outcome', 4);
    expect(outcomes.map(({ state }) => state)).to.deep.equal(OUTCOMES);
    expect(outcomes[1]).to.include({ condition: 'test:refused' });
    expect(outcomes[3]).to.include({ failed: true, undeliverable: true });
  });

  for (const [credit, expected] of [
    [10, numbers(3)],
    [2, numbers(2)],
  ]) {
    it(`answers a drain of ${credit} with 3 messages to send`, async () => {
      const { receiver } = await receiver_from('send', { count: 3 }, { credit_window: 0 });
      const found = [];
      receiver.on('message', ({ message }) => found.push(message.body));
      receiver.add_credit(credit);
      receiver.drain_credit();
      await next(receiver, 'drain_finished');
      expect([found, receiver.credit]).to.deep.equal([expected, 0]);
    });

    it(`drains ${credit} when we have 3 messages to send`, async () => {
      const { proton, sender } = await sender_to('drain', { credit });
      for (const body of numbers(3)) sender.send({ body });
      expect(await proton.first('drained')).to.deep.equal({ bodies: expected, credit: 0 });
    });
  }

  it('joins the frames of large messages', async () => {
    const { proton, sender } = await sender_to('receive', { max_frame_size: 512 });
    const large = large_bodies(5, 500_000);
    await send_all(sender, large);
    expect(await received(proton, 5)).to.deep.equal(large.map(digest));
  });

  it('sends large messages in more frames than the session window holds', async () => {
    const sizes = [3_000_000, 511, 512, 513, 100_000];
    const { proton, events } = await receiver_from('send', { sizes }, { count: 5, max_frame_size: 512 });
    const digests = bodies(await events).map(({ content }) => digest(content));
    expect({ digests }).to.deep.equal(await proton.first('digests'));
  });

  it('aborts a delivery, which uses credit and raises no message', async () => {
    const { receiver, events } = await receiver_from('abort', {}, { credit_window: 0, max_frame_size: 4096 });
    receiver.add_credit(5);
    expect(bodies(await events)).to.deep.equal(['whole']);
    expect(receiver.credit).to.equal(3);
  });

  it('exchanges heartbeats for longer than either idle timeout', async () => {
    const theirs = { idle_timeout: 1, frames: 8 };
    const { proton, connection, sender } = await sender_to('idle', theirs, { idle_time_out: 500 });
    const failures = record(connection, ['connection_error', 'disconnected']);
    await proton.first('heartbeats');
    expect([failures, proton.reported('error')]).to.deep.equal([[], []]);
    await send_all(sender, ['still here']);
  });

  it('is disconnected when it freezes', async () => {
    const { proton, connection } = await sender_to('receive', {}, { idle_time_out: 200, close_timeout: 100 });
    proton.process.kill('SIGSTOP');
    expect((await next(connection, 'disconnected')).error.message).to.match(/idle/);
  });
}

for (const [role, start] of [
  ['client', proton_client],
  ['server', proton_server],
]) {
  describe(`Proton as ${role}, over TCP`, () => exchanges(start, false));
  describe(`Proton as ${role}, over TLS`, () => exchanges(start, true));
}

describe('Proton as a SASL client', () => {
  function log_in(password) {
    const container = test_container();
    container.sasl_server_mechanisms.enable_plain((user, given) => user === 'alice' && given === 'secret');
    const opened = next(container, 'connection_open');
    const theirs = { user: 'alice', password, mechanisms: 'PLAIN' };
    return { opened, started: proton_client(container, 'sender', 'receive', theirs, false) };
  }

  it('logs in with PLAIN', async () => {
    expect((await log_in('secret').opened).connection.user).to.equal('alice');
  });

  it('is refused with a wrong password', async () => {
    const proton = await log_in('wrong').started;
    expect(await proton.first('error')).to.include({ condition: 'amqp:unauthorized-access' });
  });

  it('logs in with EXTERNAL, by its certificate', async () => {
    const container = test_container();
    container.sasl_server_mechanisms.enable_external();
    await proton_client(container, 'sender', 'receive', { mechanisms: 'EXTERNAL' }, true);
    expect((await next(container, 'connection_open')).connection.user).to.match(/^(CN=)?client$/);
  });
});
