import { expect } from 'chai';
import { mock } from 'node:test';
import { stop_clock } from '../reactor/support';
import { after_test } from '../support/cleanup';
import { listing, started } from './support';
import { bodies, end, put, reader } from './traffic';

const MAX_IDLE = 800;

/** A broker whose `max_idle` goes by a clock that only `pass` moves. */
async function idling({ defaults = {}, ...options } = {}) {
  stop_clock('setTimeout');
  let now = 0;
  const clock = mock.method(performance, 'now', () => now);
  after_test(() => clock.mock.restore());
  const setup = await started({ ...options, defaults: { max_idle: MAX_IDLE, ...defaults } });
  const pass = (time) => {
    for (const until = now + time; now < until; mock.timers.tick(10)) now += 10;
  };
  const names = async () => Object.keys(await listing(setup.broker));
  return { ...setup, client: setup.connect(), pass, names };
}

describe('max_idle', () => {
  it('deletes an address once it has gone unused for that long, and each use starts the time again', async () => {
    const { client, pass, names } = await idling();
    await end(await reader(client, 'read'));
    await end(await put(client, 'written'));
    pass(MAX_IDLE - 10);
    await end(await reader(client, 'read'));
    await end(await put(client, 'written'));
    pass(MAX_IDLE - 10);
    expect(await names()).to.eql(['read', 'written']);
    pass(MAX_IDLE / 4);
    expect(await names()).to.eql([]);
  });

  it('spares what has links or messages, and what was not made on demand or is needed', async () => {
    const { broker, client, pass, names } = await idling({
      addresses: { declared: { dead_letter_address: 'dead' } },
    });
    await reader(client, 'attached');
    await reader(client, 'topic::attached');
    await end(await reader(client, 'topic::holding'));
    for (const name of ['holding', 'topic']) await end(await put(client, name, 1));
    await end(await put(client, 'managed'));
    await broker.put_address('managed');
    const before = await names();
    pass(5 * MAX_IDLE);
    expect(await names())
      .to.eql(before)
      .and.have.length(8);
  });

  it('deletes empty subscriptions, and then their topic', async () => {
    const { client, pass, names } = await idling();
    await end(await reader(client, 't::named'));
    await end(await reader(client, { address: 't', durable: 2 }), 'detach');
    pass(1.5 * MAX_IDLE);
    expect(await names()).to.eql(['t']);
    pass(1.5 * MAX_IDLE);
    expect(await names()).to.eql([]);
  });

  it('expires the messages of a subscriber that has been away for max_ttl', async () => {
    const { client, pass, names } = await idling({ defaults: { max_ttl: 60_000, expiry_address: 'old' } });
    await end(await reader(client, 't::s'));
    pass(MAX_IDLE / 2);
    await put(client, 't', 1);
    pass(50_000);
    expect(await names()).to.include('t::s');
    pass(10_000);
    expect(await names()).to.eql(['old', 't']);
    expect(await bodies(await reader(client, 'old'))).to.eql([1]);
  });

  it('has one timer for all addresses, which does not keep the process alive', async () => {
    const { broker } = await started({ defaults: { max_idle: 600_000 } });
    const spy = mock.method(globalThis, 'setTimeout');
    after_test(() => spy.mock.restore());
    for (const name of 'abc') broker.directory.resolve(name, 'queue');
    expect(spy.mock.calls.map(({ result }) => result.hasRef())).to.eql([false]);
  });
});
