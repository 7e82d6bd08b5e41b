// RabbitMQ 4 and Azure cannot be run. These stand-ins show that the manual's code does what the manual says of them.

import { expect } from 'chai';
import { node, success } from '../examples/program';
import { listen, next, test_container } from '../support/events';
import { code_under, run_block } from './pages';

const RABBITMQ_4 = { properties: { product: 'RabbitMQ', version: '4.3.5' } };

/** A server that answers each message to `address` with what `answer` gives, on the link from that address. */
async function stand_in(options, address?, answer?) {
  const server = test_container();
  const requests = [];
  let replies;
  server.on('sender_open', ({ sender }) => {
    if (sender.source.address === address) replies = sender;
  });
  server.on('message', ({ message, receiver }) => {
    if (receiver.target.address !== address) return;
    requests.push({ message, receiver, replies });
    replies.send({ correlation_id: message.message_id, ...answer(message) });
  });
  return { server, requests, url: `amqp://127.0.0.1:${await listen(server, options)}` };
}

describe('the code for RabbitMQ 4', () => {
  const run = (heading, url, ending?) =>
    run_block(code_under('docs/brokers/rabbitmq-4.md', heading), url, ending);

  it('declares and binds a queue over a pair of links', async () => {
    const { url, requests } = await stand_in(RABBITMQ_4, '/management', () => ({ subject: '201' }));
    expect(await run('Management', url).ended).to.eql(success('/queues/headlines'));

    expect(requests.map(({ message }) => [message.subject, message.to, message.reply_to])).to.eql([
      ['PUT', '/queues/headlines', '$me'],
      ['POST', '/bindings', '$me'],
    ]);
    const [{ receiver, replies }] = requests;
    expect([receiver.name, receiver.source.address]).to.eql([replies.name, replies.target.address]);
    for (const link of [receiver, replies]) {
      expect([link.properties, link.snd_settle_mode]).to.eql([{ paired: true }, 1]);
    }
  });

  it('reads a stream on from its last offset after a reconnect', async () => {
    const { server, url } = await stand_in(RABBITMQ_4);
    const starts = [];
    server.on('sender_open', ({ sender }) => {
      const { descriptor, value } = sender.source.filter['rabbitmq:stream-offset-spec'];
      starts.push([descriptor.value, value]);
      sender.set_source(sender.source);
      const first = value === 'first' ? 0 : value;
      for (const offset of [first, first + 1]) {
        sender.send({ body: `event ${offset}`, message_annotations: { 'x-stream-offset': offset } });
      }
    });
    const opened = next(server, 'connection_open');
    const program = run('Streams', url, '');
    await program.printed(/event 1\n/);
    (await opened).connection.socket.destroy();
    const [output] = await program.printed(/(.*\n){4}/);
    expect(output).to.equal('event 0\nevent 1\nevent 2\nevent 3\n');
    expect(starts).to.eql(['first', 2].map((start) => ['rabbitmq:stream-offset-spec', start]));
  });

  it('includes the example of requests, which asks for a temporary queue', async () => {
    const { server, url } = await stand_in(RABBITMQ_4);
    let replies;
    server.on('sender_open', ({ sender }) => (replies = sender).set_source('/queues/temporary'));
    server.on('message', ({ message, receiver }) => {
      replies.send({
        correlation_id: message.message_id,
        body: `${receiver.target.address} ${message.reply_to}`,
      });
    });
    const { lines } = await node('examples/request.mjs', url).ended;
    expect(lines[0]).to.equal('one => /queues/requests /queues/temporary');
    expect(replies.source.capabilities).to.eql(['temporary-queue']);
  });
});

describe('the code for Azure', () => {
  async function run(status) {
    const { server, url, requests } = await stand_in({}, '$cbs', () => ({
      application_properties: { 'status-code': status, 'status-description': 'as the test says' },
    }));
    const attached = [];
    server.on('receiver_open', ({ receiver }) => attached.push([receiver.target.address, requests.length]));
    const code = code_under('docs/brokers/azure-service-bus.md', 'Connecting');
    const result = await run_block(`process.env.SAS_TOKEN = 'a token'; ${code}`, url).ended;
    return { result, requests, attached };
  }

  it('puts a token before it attaches to the entity', async () => {
    const { result, requests, attached } = await run(202);
    expect(result).to.eql(success());
    expect(attached).to.eql([
      ['$cbs', 0],
      ['orders', 1],
    ]);
    const [{ message, replies }] = requests;
    expect(message).to.include({ body: 'a token', reply_to: replies.target.address });
    expect(message.application_properties).to.include({ operation: 'put-token' });
  });

  it('stops if the token is refused', async () => {
    const { result, attached } = await run(401);
    expect(result.stderr).to.include('put-token failed with 401');
    expect(attached).to.eql([['$cbs', 0]]);
  });
});
