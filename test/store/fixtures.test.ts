// Each folder in fixtures/ was written by a release, and must never be written again. Its data.mdb is gzipped.

import { expect } from 'chai';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { filter } from '../../lib';
import { started } from '../broker/support';
import { available, bodies, put, reader } from '../broker/traffic';
import { durable, temporary_folder } from './support';

async function open_copy(name) {
  const [fixture, data] = [join(__dirname, 'fixtures', name), temporary_folder()];
  copyFileSync(join(fixture, 'format.json'), join(data, 'format.json'));
  writeFileSync(join(data, 'data.mdb'), gunzipSync(readFileSync(join(fixture, 'data.mdb.gz'))));
  const setup = await started({ data, users: {}, addresses: { declared: {} } });
  return {
    ...setup,
    client: setup.connect({ container_id: 'client', username: 'ann', password: 'fixture' }),
  };
}

describe('a store of version 1', () => {
  let broker, client, connect, statistics;
  beforeEach(async () => ({ broker, client, connect, statistics } = await open_copy('version-1')));

  it('has its users, for SCRAM and for PLAIN', async () => {
    await client.opened();
    await connect({ username: 'ann', password: 'fixture', sasl_mechanisms: ['PLAIN'] }).opened();
    expect((await broker.list_users()).items).to.have.length(1);
    expect((await broker.list_users()).items[0]).to.deep.include({ name: 'ann', manage: ['jobs'] });
  });

  it('has its addresses, with their options', async () => {
    const { items } = await broker.list_addresses();
    expect(items.map(({ name, type, origin, depth }) => `${origin} ${type} ${name} ${depth}`)).to.eql([
      'demand queue dead-letter 1',
      'declared queue declared 1',
      'managed queue jobs 5',
      'managed topic news 0',
      'demand subscription news::$["durable","client","mine"] 1',
      'managed subscription news::audit 2',
      'demand queue on-demand 1',
    ]);
    expect(items[2].options).to.include({ max_attempts: 5, duplicate_window: 2 ** 31 - 1 });
  });

  it('has its messages in order, with their counts, groups, expiry and schedule', async () => {
    const messages = (await available(await reader(client, 'jobs'))).map(({ message }) => message);
    expect(messages.map(({ body }) => body)).to.eql([
      'urgent',
      'failed',
      'grouped',
      Buffer.alloc(20_000, 'large'),
    ]);
    expect(messages[1]).to.deep.include({ delivery_count: 1, message_annotations: { 'x-why': 'a test' } });
    expect(messages[2]).to.deep.include({ group_id: 'grüppe', absolute_expiry_time: new Date('2500-01-01') });
    expect(messages[2].ttl).to.be.above(0);
    expect(statistics('jobs').scheduled).to.equal(1);
    expect(await bodies(await reader(client, 'declared'))).to.eql(['declared']);
    expect(await bodies(await reader(client, 'on-demand'))).to.eql([{ n: 1 }]);
  });

  it('has a dead letter that can be moved back', async () => {
    expect(await broker.move_back('dead-letter')).to.equal(1);
    expect(await bodies(await reader(client, 'jobs'))).to.include('rejected');
  });

  it('has its subscriptions, their selectors and the retained message', async () => {
    expect(await bodies(await reader(client, 'news'))).to.eql(['second']);
    await put(client, 'news', durable('third', { application_properties: { n: 0 } }));
    expect(await bodies(await reader(client, 'news::audit'))).to.eql(['first', 'second', 'third']);
    const source = { address: 'news', durable: 2, expiry_policy: 'never', filter: filter.selector('n > 1') };
    expect(await bodies(await reader(client, source, { name: 'mine' }))).to.eql(['second']);
  });
});
