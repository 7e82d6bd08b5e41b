import { expect } from 'chai';
import { types } from '../../lib';
import { create_broker } from '../../lib/broker';
import { rejection } from '../support/events';
import { started } from './support';
import { bodies, put, range, reader } from './traffic';

const defaults = { duplicate_window: 600_000 };
const with_id = (message_id, body = 'x') => ({ message_id, body });

describe('an address with a duplicate_window', () => {
  it('accepts and drops a repeat, even once the first is consumed', async () => {
    const { connect, statistics } = await started({ addresses: { q: defaults } });
    const client = connect();
    await put(client, 'q', with_id('a', 'first'), with_id('a', 'second'), 'no id', 'no id');
    const consumer = await reader(client, 'q');
    expect(await bodies(consumer)).to.eql(['first', 'no id', 'no id']);
    await put(client, 'q', with_id('a', 'third'));
    expect(statistics('q')).to.include({ enqueued: 3, duplicates: 2 });
    await put(client, 'plain', with_id('a'), with_id('a'));
    expect(statistics('plain')).to.include({ enqueued: 2, duplicates: 0 });
  });

  it('keeps the types of ids apart, and compares long ones whole', async () => {
    const { connect, statistics } = await started({ defaults });
    const bytes = Buffer.from('0123456789abcdef');
    const long = 'x'.repeat(5000);
    const ids = [0, '0', '', 2n ** 63n, 2n ** 63n + 1n, bytes.toString(), `${long}a`, `${long}b`];
    const messages = [...ids, types.wrap_uuid(bytes), types.wrap_binary(bytes)].map((id) => with_id(id));
    await put(connect(), 'q', ...messages, ...messages);
    expect(statistics('q')).to.include({ enqueued: 10, duplicates: 10 });
  });

  it('drops a repeat for all the subscriptions of a topic', async () => {
    const { connect, statistics } = await started({ defaults, addresses: { t: { type: 'topic' } } });
    const client = connect();
    const consumer = await reader(client, 't');
    await put(client, 't', with_id(1), with_id(1));
    expect(await bodies(consumer)).to.eql(['x']);
    expect(statistics('t')).to.include({ enqueued: 1, duplicates: 1 });
  });

  it('takes an id again once the window has passed', async () => {
    const { connect, statistics } = await started({ addresses: { q: { duplicate_window: 20 } } });
    const client = connect();
    await put(client, 'q', with_id(1));
    await put(client, 'clock', { message_annotations: { 'x-opt-delivery-delay': 21 } });
    await (await reader(client, 'clock')).receive();
    await put(client, 'q', with_id(1));
    expect(statistics('q')).to.include({ enqueued: 2, duplicates: 0 });
  });

  it('keeps no id of a message that was refused or rolled back', async () => {
    const client = (await started({ defaults })).connect();
    const sender = client.open_sender('q');
    await rejection(
      sender.deliver({ ...with_id(1), message_annotations: { 'x-opt-delivery-delay': 'bad' } }),
    );
    const [undone, done] = [await client.begin_transaction(), await client.begin_transaction()];
    await undone.send(sender, with_id(1, 'rolled back'));
    await undone.rollback();
    for (const body of ['committed', 'repeat']) await done.send(sender, with_id(1, body));
    await done.commit();
    expect(await bodies(await reader(client, 'q'))).to.eql(['committed']);
  });

  it("forgets a busy address's oldest ids at the broker's limit, and not a quiet one's", async () => {
    const addresses = { busy: { type: 'topic' } };
    const { connect, statistics } = await started({ defaults, addresses, max_bytes: 512_000 });
    const client = connect();
    await put(client, 'quiet', with_id(0));
    await put(client, 'busy', ...range(1500).map((n) => with_id(n)));
    await put(client, 'busy', with_id(0), with_id(600), with_id(1499));
    await put(client, 'quiet', with_id(0));
    expect([statistics('busy').duplicates, statistics('quiet').duplicates]).to.eql([2, 1]);
  });

  it('cannot be a direct address or a subscription', () => {
    expect(() => create_broker({ addresses: { a: { type: 'anycast', ...defaults } } })).to.throw(
      'neither a queue',
    );
    const addresses = { t: { type: 'topic', subscriptions: { s: defaults } } };
    expect(() => create_broker({ addresses })).to.throw('not a known key');
  });
});
