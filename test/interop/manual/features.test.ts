import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { table_under } from '../../docs/pages';
import { test_container, within } from '../../support/events';
import { BROKERS, url_of } from '../peers/brokers';
import { PROBES } from './probes';

const PAGE = 'docs/brokers/README.md';

/** A refusal is an answer. Any other failure, such as silence, fails the test. */
async function answer(probe, url) {
  const container = test_container().on('error', () => {});
  const connect = () => container.connect(url, { reconnect: false });
  try {
    return (await within(20_000, probe(connect(), randomUUID(), connect))) ? 'Yes' : 'No';
  } catch (error) {
    if (error.condition) return 'No';
    throw error;
  }
}

describe("the manual's table of features", () => {
  const [header, ...rows] = table_under(PAGE, 'Features');

  it('has a row for each trial, and a column for each broker', () => {
    expect(rows.map(([feature]) => feature)).to.eql(Object.keys(PROBES));
    expect(header.slice(1)).to.eql(BROKERS);
  });

  for (const broker of BROKERS) {
    describe(`is right about ${broker}`, () => {
      let url;
      before(async () => (url = await url_of(broker)));

      for (const row of rows) {
        it(row[0], async () =>
          expect(await answer(PROBES[row[0]], url)).to.equal(row[header.indexOf(broker)]),
        );
      }
    });
  }
});
