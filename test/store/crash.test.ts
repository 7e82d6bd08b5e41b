import { expect } from 'chai';
import { available, reader } from '../broker/traffic';
import { broker_process, durable, temporary_folder, with_store } from './support';

const KILLS = 50;
const PARTS = [0, 1, 2];
const OPTIONS = {
  addresses: {
    news: { type: 'topic', subscriptions: { a: {}, b: {} } },
    doomed: { dead_letter_address: 'dead' },
  },
};

describe('a broker that is killed under load', () => {
  it(`loses no accepted message and splits no commit, in ${KILLS} kills`, async function () {
    this.timeout(600_000);
    const data = temporary_folder();
    const accepted = { plain: [], news: [], doomed: [], input: [] };
    const committed = [];
    const consumed = new Set();
    const seen_parts = new Set();
    let next_id = 0;

    for (let round = 0; round < KILLS; round++) {
      const broker = await broker_process({ ...OPTIONS, data });
      const client = broker.connect().on('error', () => {});
      // The kill comes at another point of the work in each round, and only once a commit has got through.
      let events_left = 5 + ((round * 37) % 90);
      const commits_before = committed.length;
      const on_progress = () => committed.length > commits_before && --events_left === 0 && broker.kill();

      const produce = async (address) => {
        const sender = client.open_sender(address);
        for (;;) {
          const id = next_id++;
          await sender.deliver(durable(Buffer.alloc(id % 5000), { message_id: id }));
          accepted[address].push(id);
          on_progress();
        }
      };
      const consume = async (address, act) => {
        const consumer = client.open_consumer({ source: address, credit_window: 4 });
        for (;;) await act(await consumer.receive());
      };
      // Each input is consumed in the transaction that sends its three parts.
      const outputs = PARTS.map((part) => client.open_sender(`part-${part}`));
      const transform = async ({ message: { message_id }, delivery }) => {
        const transaction = await client.begin_transaction();
        transaction.accept(delivery);
        await Promise.all(outputs.map((sender) => transaction.send(sender, durable(0, { message_id }))));
        await transaction.commit();
        committed.push(message_id);
        on_progress();
      };
      const ends = await Promise.allSettled([
        ...['plain', 'plain', 'plain', 'news', 'doomed', 'input'].map(produce),
        consume('input', transform),
        consume('input', transform),
        consume('doomed', ({ delivery }) => delivery.reject()),
        consume('plain', ({ message, delivery }) => consumed.add(message.message_id) && delivery.accept()),
        consume({ address: 'part-0', distribution_mode: 'copy' }, ({ message }) =>
          seen_parts.add(message.message_id),
        ),
      ]);
      expect(events_left, `round ${round} ended with ${ends[0].reason}`).to.be.at.most(0);
      await broker.kill();
    }

    const { client } = await with_store(OPTIONS, data);
    const ids = async (address) => {
      const consumer = await reader(client, address);
      const found = [];
      for (let batch; (batch = await available(consumer)).length > 0;)
        found.push(...batch.map(({ message }) => message.message_id));
      return found;
    };
    const missing = (wanted, found) => [...wanted].filter((id) => !found.includes(id));
    const repeats = (found) => found.length - new Set(found).size;

    expect(missing(accepted.plain, [...consumed, ...(await ids('plain'))])).to.eql([]);
    const copies = await ids('news::a');
    expect(missing(accepted.news, copies)).to.eql([]);
    expect(await ids('news::b')).to.eql(copies);
    const doomed = [...(await ids('doomed')), ...(await ids('dead'))];
    expect([missing(accepted.doomed, doomed), repeats(doomed)]).to.eql([[], 0]);

    const [first, ...others] = await Promise.all(PARTS.map((part) => ids(`part-${part}`)));
    for (const other of others) expect(other).to.eql(first);
    expect(missing([...committed, ...seen_parts], first)).to.eql([]);
    const inputs = [...(await ids('input')), ...first];
    expect([missing(accepted.input, inputs), repeats(inputs)]).to.eql([[], 0]);
  });
});
