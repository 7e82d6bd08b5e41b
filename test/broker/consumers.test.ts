import { expect } from 'chai';
import { filter } from '../../lib';
import { next } from '../support/events';
import { started } from './support';
import { available, bodies, expect_refusal, put, range, reader, round_trip } from './traffic';

const selecting = (address, text) => ({ address, filter: filter.selector(text) });
const numbered = (n) => ({ body: n, application_properties: { n } });

describe("the broker's consumers", () => {
  it('compete in turn', async () => {
    const client = (await started()).connect();
    const readers = [await reader(client, 'q'), await reader(client, 'q')];
    await put(client, 'q', ...range(6));
    expect(await Promise.all(readers.map(bodies))).to.have.deep.members([
      [0, 2, 4],
      [1, 3, 5],
    ]);
  });

  it('drain what there is, and get the rest of the credit back', async () => {
    const client = (await started()).connect();
    await put(client, 'q', ...range(3000));
    const receiver = client.open_receiver({ source: 'q', credit_window: 0 });
    let count = 0;
    receiver.on('message', () => count++);
    receiver.add_credit(5000);
    receiver.drain_credit();
    await next(receiver, 'drain_finished');
    expect([count, receiver.credit]).to.eql([3000, 0]);
  });

  it('browse without taking', async () => {
    const client = (await started()).connect();
    await put(client, 'q', 1, 2);
    const browser = await reader(client, { address: 'q', distribution_mode: 'copy' });
    expect(await bodies(browser)).to.eql([1, 2]);
    await put(client, 'q', 3);
    expect(await bodies(browser)).to.eql([3]);
    expect(await bodies(await reader(client, 'q'))).to.eql([1, 2, 3]);
  });

  it('get the highest priority first', async () => {
    const client = (await started()).connect();
    await put(client, 'q', ...[0, undefined, 9, 200, 4, 5].map((priority, body) => ({ priority, body })));
    expect(await bodies(await reader(client, 'q'))).to.eql([2, 3, 5, 1, 4, 0]);
  });

  it('keep a group each', async () => {
    const client = (await started()).connect();
    const readers = [await reader(client, 'q'), await reader(client, 'q')];
    await put(client, 'q', ...[...'abbaab'].map((id) => ({ group_id: id, body: id })));
    expect(await Promise.all(readers.map(bodies))).to.have.deep.members([[...'aaa'], [...'bbb']]);
  });

  it('take over the group of one that leaves', async () => {
    const client = (await started()).connect();
    await put(client, 'q', { group_id: 'g', body: 1 }, { group_id: 'g', body: 2 });
    const owner = client.open_receiver({ source: 'q', credit_window: 0 });
    owner.add_credit(1);
    await next(owner, 'message');
    const heir = await reader(client, 'q');
    await round_trip(client);
    expect(heir.queued).to.equal(0);
    owner.close();
    expect((await heir.receive()).message.body).to.equal(2);
  });

  it('select from a queue, and leave the rest', async () => {
    const client = (await started()).connect();
    await put(client, 'q', ...range(5).map(numbered));
    const picky = await reader(client, selecting('q', 'n = 1 OR n = 3'));
    expect(Object.keys(picky.source.filter)).to.have.length(1);
    for (const { delivery } of await available(picky)) delivery.release();
    expect(await bodies(picky)).to.eql([1, 3]);
    expect(await bodies(await reader(client, 'q'))).to.eql([0, 2, 4]);
  });

  it('select from a topic, which keeps nothing else for them', async () => {
    const { connect, broker } = await started({ addresses: { t: { type: 'topic' } } });
    const client = connect();
    const picky = await reader(client, selecting('t', 'n > 2'));
    await put(client, 't', ...range(5).map(numbered));
    expect(await bodies(picky)).to.eql([3, 4]);
    await round_trip(client);
    expect(broker.statistics().bytes).to.equal(0);
  });

  it('are refused a malformed selector, with its position', async () => {
    const { connect, statistics } = await started();
    const error = await expect_refusal(
      connect().open_consumer({ source: selecting('q', 'n = = 1') }),
      'invalid-field',
    );
    expect(error.description).to.match(/position \d/);
    expect(statistics('q')).to.equal(undefined);
  });

  it('are not given what is too large for them', async () => {
    const client = (await started()).connect();
    await put(client, 'q', 'x'.repeat(500), 'small');
    expect(await bodies(await reader(client, 'q', { max_message_size: 100 }))).to.eql(['small']);
    expect(await bodies(await reader(client, 'q'))).to.have.length(1);
  });

  it('get each message of a long queue once, whatever they release on the way', async () => {
    const { connect, statistics } = await started();
    const client = connect();
    await put(client, 'q', ...range(1100).map(numbered));
    const releases = range(1100).map((n) => (n % 7 === 0 ? 3 : 0));
    const accepted = [];
    await new Promise((resolve) => {
      for (const source of ['q', selecting('q', 'n > 400'), selecting('q', 'n < 50')]) {
        const receiver = client.open_receiver({ source, autoaccept: false, credit_window: 40 });
        receiver.on('message', ({ message: { body }, delivery }) => {
          if (releases[body]-- > 0) return delivery.release();
          delivery.accept();
          if (accepted.push(body) === 1100) resolve(undefined);
        });
      }
    });
    await round_trip(client);
    expect(accepted.sort((a, b) => a - b)).to.eql(range(1100));
    expect(statistics('q')).to.include({ depth: 0, bytes: 0, accepted: 1100 });
  });
});
