import { expect } from 'chai';
import { SessionError, TransactionError } from '../../lib';
import { after_test } from '../support/cleanup';
import { listen, next, rejection, test_container } from '../support/events';
import { observe } from '../transactions/support';
import { free_ports } from './peers/processes';
import { example_path, Proton } from './peers/proton';
import { RabbitMQ } from './peers/rabbitmq';
import { numbers } from './traffic';

describe("Proton's transactional examples, as clients of our coordinator", () => {
  async function run(name, args, { queue = [], coordinator = true } = {}) {
    const path = example_path(name);
    const server = test_container();
    const seen = observe(server, queue);
    const example = new Proton('example', { path, args, port: await listen(server, { coordinator }) });
    const printed = () => example.reported('printed').map(({ line }) => line);
    return { server, seen, example, printed };
  }

  it('tx_send commits its messages in batches', async () => {
    const batches = [];
    const coordinator = { prepare: ({ messages }) => batches.push(messages.length) };
    const { seen, example, printed } = await run('tx_send', ['-m', '30', '-b', '10'], { coordinator });
    await example.ended;
    expect(printed(), example.output).to.eql(['all messages committed']);
    expect(seen.bodies).to.eql(numbers(30).map((n) => ({ sequence: n + 1 })));
    expect(batches).to.eql([10, 10, 10]);
  });

  it('tx_send is refused by a server that is no coordinator', async () => {
    const { seen, example } = await run('tx_send', [], { coordinator: false });
    await example.ended;
    expect(example.output).to.include('transactions are not supported');
    expect(seen.bodies).to.eql([]);
  });

  it('tx_recv accepts its messages in batches', async () => {
    const before_commit = [];
    const coordinator = { prepare: () => before_commit.push(seen.outcomes.length) };
    const { seen, example, printed } = await run('tx_recv', ['-m', '30', '-b', '10'], {
      queue: numbers(30),
      coordinator,
    });
    await example.ended;
    expect(printed(), example.output).to.eql(numbers(30));
    expect(seen.outcomes).to.eql(numbers(30).map((n) => `${n} accepted`));
    expect(before_commit).to.eql([0, 10, 20]);
  });

  it('tx_recv_interactive aborts one transaction and commits the next', async () => {
    const { server, seen, example } = await run('tx_recv_interactive', [], { queue: ['first', 'second'] });
    /** Types a command, once the example has printed so many lines. */
    async function type(lines, command) {
      await example.collect('printed', lines);
      example.process.stdin.write(`${command}\n`);
    }
    await type(2, 'fetch');
    await type(3, 'abort');
    await type(5, 'fetch');
    await type(6, 'commit');
    await next(server, 'accepted');
    expect(seen.outcomes).to.eql(['first released', 'second accepted']);
  });
});

describe('a coordinator written on Proton', () => {
  /** It has a transaction that has accepted "job" and sent "a". */
  async function with_work(options?) {
    const { port } = await free_ports('port');
    const proton = new Proton('coordinator', { port, listen: true, queue: ['job'], ...options });
    await proton.first('listening');
    const connection = test_container().connect({ host: '127.0.0.1', port, reconnect: false });
    const sender = connection.open_sender('out');
    const { delivery } = await connection.open_consumer('in').receive();
    const transaction = await connection.begin_transaction();
    transaction.accept(delivery);
    await transaction.send(sender, { body: 'a' });
    return { proton, connection, sender, transaction };
  }

  for (const [end, fail, state] of [
    ['commit', false, 'transactional'],
    ['rollback', true, 'released'],
  ]) {
    it(`takes sends and settlements, and a ${end}`, async () => {
      const { proton, transaction } = await with_work();
      await transaction[end]();
      expect(await proton.first('discharged')).to.eql({
        id: 'txn-1',
        fail,
        work: ['job accepted', 'a sent'],
      });
      expect(await proton.first('settled')).to.eql({ body: 'job', state });
    });
  }

  it('keeps apart transactions that are open at once, on different sessions', async () => {
    const { proton, connection, sender, transaction } = await with_work();
    const other = await connection.create_session().begin_transaction();
    other.send(sender, { body: 'b' });
    transaction.send(sender, { body: 'c' });
    await other.commit();
    await transaction.commit();
    const work = (await proton.collect('discharged', 2)).map(({ work }) => work);
    expect(work).to.eql([['b sent'], ['job accepted', 'a sent', 'c sent']]);
  });

  it('refuses a commit with its own condition', async () => {
    const { proton, transaction } = await with_work({ refuse: 'amqp:transaction:timeout' });
    const error = await rejection(transaction.commit());
    expect(error).to.be.instanceOf(TransactionError).with.property('condition', 'amqp:transaction:timeout');
    expect(await proton.first('settled')).to.eql({ body: 'job', state: 'released' });
  });
});

describe('RabbitMQ 3.10, which has no transactions', () => {
  it('refuses by ending the session, and other sessions go on', async () => {
    const rabbitmq = new RabbitMQ();
    after_test(() => rabbitmq.close());
    const { login } = await rabbitmq.start_node();
    const connection = test_container().connect({ ...login, reconnect: false });
    const sender = await connection.open_sender('/queue/plain').opened();
    const error = await rejection(connection.create_session().begin_transaction());
    expect(error).to.be.instanceOf(SessionError).with.property('condition', 'amqp:not-implemented');
    await sender.deliver({ body: 'a' });
  });
});
