import { expect } from 'chai';
import { available, bodies, end, put, reader, round_trip } from '../broker/traffic';
import { durable, with_store } from './support';

const delayed = (body, delay) => durable(body, { message_annotations: { 'x-opt-delivery-delay': delay } });
const retaining = { addresses: { t: { type: 'topic', retain: true } } };
const windowed = { defaults: { duplicate_window: 600_000 } };

function stored(broker, table) {
  const values = [];
  broker.directory.storage.journal.store.scan(table, (_, value) => values.push(value.toString()));
  return values;
}

const stored_ids = (broker) => stored(broker, 'definitions').filter((text) => text.includes('"message_id"'));

/** Holds up the store's writes until the function that it returns is called. */
function stall(broker) {
  const { store } = broker.directory.storage.journal;
  const write = store.write.bind(store);
  let resume;
  const resumed = new Promise((resolve) => (resume = resolve));
  store.write = (changes) => resumed.then(() => write(changes));
  return resume;
}

describe('with data, a scheduled message', () => {
  it('keeps its time over a restart', async () => {
    const first = await with_store();
    const start = Date.now();
    await put(first.client, 'q', delayed('later', 600_000), delayed('soon', 150));
    const { client, statistics } = await first.restart();
    expect((await (await reader(client, 'q')).receive()).message.body).to.equal('soon');
    expect(Date.now()).to.be.at.least(start + 150);
    expect(statistics('q')).to.include({ depth: 2, scheduled: 1 });
  });
});

describe('with data, the id of a message', () => {
  it('outlasts a restart if the message is durable, though it has been consumed', async () => {
    const first = await with_store(windowed);
    const messages = [durable('kept', { message_id: 1 }), { body: 'fleeting', message_id: 2 }];
    await put(first.client, 'q', ...messages);
    expect(await bodies(await reader(first.client, 'q'))).to.have.length(2);
    await round_trip(first.client);
    const second = await first.restart();
    await put(second.client, 'q', ...messages);
    expect(await bodies(await reader(second.client, 'q'))).to.eql(['fleeting']);
    const without_policy = await second.restart({});
    await without_policy.broker.directory.storage.journal.synced();
    expect(stored_ids(without_policy.broker)).to.eql([]);
  });

  it('leaves the store with its address', async () => {
    const { broker, client } = await with_store({ ...windowed, ...retaining });
    await end(await put(client, 't', durable('a', { message_id: 1 })));
    await broker.delete_address('t');
    expect([stored_ids(broker), stored(broker, 'entries'), stored(broker, 'bodies')]).to.eql([[], [], []]);
  });

  it('leaves the store when its window passes, with no more traffic', async () => {
    const { broker, client } = await with_store({ defaults: { duplicate_window: 10 } });
    await put(client, 'q', durable('a', { message_id: 1 }));
    expect(stored_ids(broker)).to.have.length(1);
    const { store } = broker.directory.storage.journal;
    const write = store.write.bind(store);
    await new Promise((resolve) => (store.write = (changes) => write(changes).then(resolve)));
    expect(stored_ids(broker)).to.eql([]);
  }).timeout(5000);

  it('holds back the acceptance or commit of a repeat until the first is synced', async () => {
    const { broker, client, statistics } = await with_store(windowed);
    const sender = await client.open_sender('q').opened();
    const transaction = await client.begin_transaction();
    const message = durable('a', { message_id: 1 });
    await transaction.send(sender, message);
    const resume = stall(broker);
    let answers = 0;
    const all = [sender.deliver(message), sender.deliver(message)];
    await round_trip(client);
    all.push(transaction.commit());
    for (const each of all) each.then(() => answers++);
    while (statistics('q').duplicates < 2) await round_trip(client);
    await round_trip(client);
    const early = answers;
    resume();
    await Promise.all(all);
    expect(early).to.equal(0);
  });
});

describe('with data, a retained message', () => {
  it('outlasts a restart until it is replaced or cleared', async () => {
    const first = await with_store(retaining);
    await put(first.client, 't/a', durable('old'), durable('a'));
    await put(first.client, 't/cleared', durable('b'), { body: null });
    await put(first.client, 't/fleeting', durable('c'), { body: 'd' });
    expect(stored(first.broker, 'bodies')).to.have.length(1);
    const { client } = await first.restart();
    expect(await bodies(await reader(client, 't/#'))).to.eql(['a']);
  });

  it('shares its body with its copies, which keep it and their mark once it is cleared', async () => {
    const first = await with_store(retaining);
    await end(await reader(first.client, 't::early', { credit_window: 0 }));
    await put(first.client, 't', durable('only-once'));
    await end(await reader(first.client, 't::late', { credit_window: 0 }));
    await put(first.client, 't', { body: null });
    expect(stored(first.broker, 'bodies')).to.have.length(1);
    const { client } = await first.restart();
    const [{ message }] = await available(await reader(client, 't::late'));
    expect(message).to.deep.include({ body: 'only-once', message_annotations: { 'x-opt-retained': true } });
    expect(await bodies(await reader(client, 't::early'))).to.eql(['only-once']);
  });
});
