// Killing a process cannot show that a sync was missed, so here the test decides when each write ends, and how.

import { expect } from 'chai';
import { EventEmitter, once } from 'node:events';
import { Journal } from '../../lib/broker/store/journal';
import { LmdbStore } from '../../lib/broker/store/lmdb_store';
import { bodies, put, reader, round_trip } from '../broker/traffic';
import { after_test } from '../support/cleanup';
import { durable, with_store } from './support';

const next_turn = () => new Promise(setImmediate);
const label = ({ table, id, value }) => `${value ? '+' : '-'}${table} ${id}`;
const BYTES = Buffer.alloc(10);

/** Writes that wait until the test ends them. */
class HeldWrites extends EventEmitter {
  private readonly waiting = [];
  private readonly finishers = [];

  hold(changes) {
    return new Promise<void>((finish, reject) => {
      this.waiting.push({ changes: changes.map(label), finish, fail: () => reject(new Error('no space')) });
      this.finishers.push(finish);
      this.emit('write');
    });
  }

  async next() {
    if (this.waiting.length === 0) await once(this, 'write');
    return this.waiting.shift();
  }

  /** Expects the next write to have these changes, and ends it. */
  async end(how, ...changes) {
    const write = await this.next();
    expect(write.changes).to.eql(changes);
    write[how]();
    await next_turn();
  }

  finish_all() {
    for (const finish of this.finishers) finish();
  }
}

function held_journal() {
  const writes = new HeldWrites();
  const errors = [];
  const synced = [];
  const store = { write: (changes) => writes.hold(changes), reclaim: async () => {}, close: async () => {} };
  const journal = new Journal(store as never, Infinity, (error) => errors.push(error.message));
  /** Puts entries in a turn of their own, and notes when they are synced. */
  const put_entries = async (...ids) => {
    for (const id of ids) {
      journal.put('entries', id, BYTES);
      journal.after_sync(() => synced.push(id));
    }
    await next_turn();
  };
  return { journal, writes, errors, synced, put_entries };
}

describe('a journal', () => {
  it('calls back only after the write, and gathers what comes meanwhile into the next', async () => {
    const { writes, synced, put_entries } = held_journal();
    for (const id of [1, 2, 3]) await put_entries(id);
    expect(synced).to.eql([]);
    await writes.end('finish', '+entries 1');
    expect(synced).to.eql([1]);
    await writes.end('finish', '+entries 2', '+entries 3');
    expect(synced).to.eql([1, 2, 3]);
  });

  it('writes as much as fits on a full disk, but never a part of one turn', async () => {
    const { journal, writes, errors, synced, put_entries } = held_journal();
    const { room } = journal;
    for (const ids of [[1], [2, 3, 4], [5]]) await put_entries(...ids);
    await writes.end('finish', '+entries 1');
    await writes.end('fail', '+entries 2', '+entries 3', '+entries 4', '+entries 5');
    await writes.end('fail', '+entries 2', '+entries 3', '+entries 4');
    await writes.end('finish', '+entries 2', '+entries 3', '+entries 4');
    expect([synced, journal.room]).to.eql([[1, 2, 3, 4], 0]);
    await writes.end('finish', '+entries 5');
    expect([synced, journal.room]).to.eql([[1, 2, 3, 4, 5], room]);
    expect(errors).to.eql(['the store cannot be written, so durable messages wait: no space']);
  });

  it('stores lone removals ahead of a write that failed, which then does not undo them', async () => {
    const { journal, writes, put_entries } = held_journal();
    const { room } = journal;
    await put_entries(1, 2);
    journal.remove('entries', 1);
    journal.begin_group();
    journal.remove('entries', 9);
    journal.end_group();
    await writes.end('fail', '+entries 1', '+entries 2');
    await writes.end('finish', '-entries 1');
    await writes.end('finish', '+entries 2');
    await writes.end('finish', '-entries 9');
    expect(journal.room).to.equal(room);
  });

  it('stores a few removals at a time if the disk has no room for all', async () => {
    const { journal, writes } = held_journal();
    for (const id of [1, 2, 3]) journal.remove('entries', id);
    const synced = journal.synced();
    await writes.end('fail', '-entries 1', '-entries 2', '-entries 3');
    await writes.end('fail', '-entries 1', '-entries 2', '-entries 3');
    await writes.end('finish', '-entries 1');
    await writes.end('finish', '-entries 2', '-entries 3');
    await synced;
    expect(journal.failure).to.equal(undefined);
  });

  it('closes after the write that is under way, and stores removals even if the rest does not fit', async () => {
    const { journal, writes, errors, put_entries } = held_journal();
    await put_entries(1);
    await put_entries(2);
    journal.remove('entries', 9);
    const closed = journal.close();
    await writes.end('finish', '+entries 1');
    await writes.end('fail', '+entries 2', '-entries 9');
    await writes.end('finish', '-entries 9');
    await closed;
    expect(errors).to.eql(['the store was closed without its last changes: no space']);
  });
});

describe('while a write is not synced', () => {
  const addresses = {
    q: { dead_letter_address: 'dead' },
    t: { type: 'topic', subscriptions: { a: {}, b: {} } },
  };

  /** A broker whose writes wait, from `hold` until `release`. */
  async function held_broker() {
    const errors = [];
    const setup = await with_store({ addresses, on_error: (error) => errors.push(error) });
    await setup.broker.put_address('other');
    const writes = new HeldWrites();
    const { write } = LmdbStore.prototype;
    const hold = () => {
      LmdbStore.prototype.write = async function (changes) {
        await writes.hold(changes);
        return write.call(this, changes);
      };
    };
    const release = () => {
      LmdbStore.prototype.write = write;
      writes.finish_all();
    };
    after_test(release);
    const is_pending = async (promise) => {
      await round_trip(setup.client);
      return Promise.race([promise.then(() => false), round_trip(setup.client).then(() => true)]);
    };
    const read = async (address) => bodies(await reader(setup.client, address));
    return { ...setup, errors, writes, hold, release, is_pending, read };
  }

  for (const [address, queue] of [
    ['q', 'q'],
    ['t', 't::b'],
  ]) {
    it(`a message for ${queue} is neither accepted nor delivered, and nothing overtakes it`, async () => {
      const { client, writes, hold, release, is_pending } = await held_broker();
      const consumer = await reader(client, queue);
      const sender = client.open_sender(address);
      hold();
      const accepted = sender.deliver(durable(1));
      await sender.deliver({ body: 2 });
      const write = await writes.next();
      expect(write.changes).to.have.length(address === 't' ? 3 : 2);
      expect(await is_pending(accepted)).to.equal(true);
      expect(await bodies(consumer)).to.eql([]);
      release();
      await accepted;
      expect(await bodies(consumer)).to.eql([1, 2]);
    });
  }

  it('a commit is not confirmed, and goes in one write', async () => {
    const { client, writes, hold, release, is_pending, read } = await held_broker();
    await put(client, 'q', durable('in'));
    const { delivery } = await client.open_consumer('q').receive();
    const transaction = await client.begin_transaction();
    transaction.accept(delivery);
    await transaction.send(client.open_sender('other'), durable('out'));
    hold();
    const committed = transaction.commit();
    const write = await writes.next();
    expect(write.changes).to.have.members(['-entries 1', '-bodies 1', '+bodies 2', '+entries 2']);
    expect(await is_pending(committed)).to.equal(true);
    expect(await read('other')).to.eql([]);
    release();
    await committed;
  });

  for (const how of ['a commit', 'a move to a dead-letter queue']) {
    it(`no part of ${how} is stored ahead when the write fails`, async () => {
      const { client, writes, hold, errors } = await held_broker();
      await put(client, 'q', durable('in'));
      const { delivery } = await client.open_consumer('q').receive();
      const transaction = await client.begin_transaction();
      await transaction.send(client.open_sender('other'), durable('out'));
      hold();
      if (how === 'a commit') {
        transaction.accept(delivery);
        transaction.commit().catch(() => {});
      } else delivery.reject();
      const write = await writes.next();
      write.fail();
      // These two writes only make LMDB's free pages usable.
      await writes.end('finish', '+definitions 0', '-definitions 0');
      await writes.end('finish', '+definitions 0', '-definitions 0');
      await writes.end('finish', ...write.changes);
      expect(errors).to.have.length(1);
    });
  }
});
