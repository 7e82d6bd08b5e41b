import { expect } from 'chai';
import { record, test_container } from '../support/events';
import { RabbitMQ } from './peers/rabbitmq';
import { numbers } from './traffic';

const COUNT = 10_000;
/** How far the sender keeps ahead of the consumer. */
const BACKLOG = 2000;
const ADDRESS = '/amq/queue/orders';

/** AMQP 1.0 cannot declare a quorum queue on RabbitMQ 3. Its leader is the node that runs this. */
const DECLARE = `
  {new, Queue} = rabbit_amqqueue:declare(rabbit_misc:r(<<"/">>, queue, <<"orders">>), true, false,
    [{<<"x-queue-type">>, longstr, <<"quorum">>}], none, <<"guest">>),
  {ok, Members, {_, Leader}} = ra:members(amqqueue:get_pid(Queue)),
  {length(Members), Leader}.`;

describe('a RabbitMQ cluster of three with a quorum queue', function () {
  this.timeout(240_000);
  let rabbitmq, nodes;
  before(async () => {
    rabbitmq = new RabbitMQ();
    nodes = await rabbitmq.start_cluster(3);
    expect((await nodes[0].control('eval', DECLARE)).trim()).to.equal(`{3,${nodes[0].name}}`);
  });
  after(() => rabbitmq.close());

  it('loses no accepted message when the node in use, the leader, is killed in mid-flow', async () => {
    const failover = nodes.map(({ ports }) => `amqp://guest:guest@127.0.0.1:${ports.amqp}`);
    const connection = await test_container().connect({ failover, resend_unsettled: true }).opened();
    expect(connection.socket.remotePort).to.equal(nodes[0].ports.amqp);
    const sender = connection.open_sender(ADDRESS);
    const accepted = record(sender, ['accepted']);
    const outcomes = [];
    const send_next = () => outcomes.push(sender.deliver({ body: outcomes.length, durable: true }));
    while (outcomes.length < BACKLOG) send_next();

    const missing = new Set(numbers(COUNT));
    let received = 0;
    let at_the_drop;
    connection.once('disconnected', () => {
      at_the_drop = { sent: outcomes.length, accepted: accepted.length, received };
    });
    for await (const { message } of connection.open_consumer({ source: ADDRESS, credit_window: 100 })) {
      if (++received === COUNT / 2) nodes[0].kill();
      if (missing.delete(message.body) && outcomes.length < COUNT) send_next();
      if (missing.size === 0) break;
    }
    console.log(`\n  ${JSON.stringify({ at_the_drop, duplicates: received - COUNT })}`);

    expect([...missing]).to.deep.equal([]);
    await Promise.all(outcomes);
    // Some awaited their outcome, and some were accepted and existed only in the cluster.
    expect(at_the_drop.accepted).to.be.within(at_the_drop.received + 1, at_the_drop.sent - 1);
    expect(connection.socket.remotePort).to.be.oneOf(nodes.slice(1).map(({ ports }) => ports.amqp));
  });
});
