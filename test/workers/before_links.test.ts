import { expect } from 'chai';
import { collect, listen, next, test_container } from '../support/events';
import { round_trip } from '../broker/traffic';
import { gate } from './support';

/** A stand-in for Azure: `$cbs` takes tokens, and a link to anything else is refused until one has been put. */
async function token_server() {
  const server = test_container();
  const authorised = new WeakSet();
  const log = [];
  const check = (link, address) => {
    if (address === '$cbs') return;
    log.push(`attach ${address}`);
    if (!authorised.has(link.connection)) link.close({ condition: 'amqp:unauthorized-access' });
  };
  server.on('receiver_open', ({ receiver }) => check(receiver, receiver.target.address));
  server.on('sender_open', ({ sender }) => check(sender, sender.source.address));
  server.on('message', ({ message, connection, receiver }) => {
    if (receiver.target.address !== '$cbs') return;
    const is_good = message.application_properties.operation === 'put-token' && message.body === 'good';
    if (is_good) authorised.add(connection);
    log.push(`token ${message.body}`);
    connection
      .find_sender((sender) => sender.target.address === message.reply_to)
      .send({
        correlation_id: message.message_id,
        application_properties: { 'status-code': is_good ? 202 : 401 },
      });
  });
  const port = await listen(server);
  return {
    log,
    connect: (options) => test_container().connect({ host: '127.0.0.1', port, reconnect: 1, ...options }),
  };
}

async function put_token(connection, body) {
  await using cbs = connection.open_requester({ target: '$cbs', source: '$cbs' });
  const reply = await cbs.request({ application_properties: { operation: 'put-token' }, body });
  if (reply.application_properties['status-code'] !== 202) throw new Error('the token was refused');
}

describe('before_links', () => {
  it('puts a token before any other link attaches, on every transport', async () => {
    const { connect, log } = await token_server();
    const connection = connect({ before_links: (each) => put_token(each, 'good') });
    const sender = connection.open_sender('orders');
    await sender.deliver({ body: 1 });
    connection.socket.destroy();
    await next(connection, 'disconnected');
    await sender.deliver({ body: 2 });
    expect(log).to.eql(['token good', 'attach orders', 'token good', 'attach orders']);
  });

  it('holds back a link that other code opens meanwhile, but not its own', async () => {
    const { connect, log } = await token_server();
    const [running, may_go_on] = [gate(), gate()];
    const connection = connect({
      async before_links(each) {
        running.open();
        await may_go_on;
        await each.open_sender('$cbs').opened();
        await put_token(each, 'good');
      },
    });
    await running;
    const worker = connection.open_worker('jobs', () => {});
    await round_trip(connection);
    expect(log).to.eql([]);
    may_go_on.open();
    await worker.opened();
    expect(log).to.eql(['token good', 'attach jobs']);
  });

  it('makes the attempt to connect fail if it throws', async () => {
    const { connect, log } = await token_server();
    const connection = connect({ before_links: (each) => put_token(each, 'bad'), reconnect_limit: 2 });
    connection.open_sender('orders');
    const losses = await collect(connection, 'disconnected', 3);
    expect(losses.map(({ reconnecting }) => reconnecting)).to.eql([true, true, false]);
    expect(losses[0].error.message).to.equal('before_links failed: the token was refused');
    expect(log).to.eql(['token bad', 'token bad', 'token bad']);
  });

  it('makes it fail if it outlasts connect_timeout', async () => {
    const { connect } = await token_server();
    const connection = connect({ before_links: gate, connect_timeout: 300, reconnect: false });
    expect((await next(connection, 'disconnected')).error.message).to.match(/^before_links did not finish/);
  });
});
