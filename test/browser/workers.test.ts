import { expect } from 'chai';
import { started } from '../broker/support';
import { FULL_SCRIPT, load, MODULE, SCRIPT, serve_site, use_chromium } from './support';

describe('workers and requests in Chromium', () => {
  const open_page = use_chromium();

  async function page_with(bundle) {
    const { origin } = await serve_site();
    const { url, statistics } = await started({ allowed_origins: [origin] });
    const run = await load(await open_page(`${origin}/blank`), bundle);
    return { statistics, run: (scenario) => run(scenario, { url: url.replace('amqp', 'ws') }) };
  }

  for (const bundle of [MODULE, FULL_SCRIPT]) {
    it(`run from ${bundle}, after before_links and up to a shutdown`, async () => {
      const { run, statistics } = await page_with(bundle);
      const log = await run(async ({ amqp, url }) => {
        const log = [];
        const connection = amqp.connect(url, {
          async before_links(each) {
            await undefined;
            const { body } = await each.open_requester('$management').request({ subject: 'statistics' });
            log.push(body.addresses.filter(({ name }) => !name.startsWith('$')).length);
          },
        });
        connection.open_responder({ queue: 'prices' }, ({ message }) => ({ body: message.body.length }));
        connection.open_sender({ queue: 'jobs' }).send(amqp.json_message({ item: 'anvil' }));
        await new Promise((resolve) => {
          const options = { queue: 'jobs', retry: { delay: 1 } };
          const worker = connection.open_worker(options, async ({ message, attempt, signal }) => {
            if (attempt === 1) throw new Error('not yet');
            resolve();
            const { item } = await amqp.read_json(message);
            log.push(item, signal.aborted);
          });
          worker.on('handler_error', ({ error }) => log.push(error.message));
        });
        log.push((await connection.request({ queue: 'prices' }, { body: 'anvil' })).body);
        return [...log, await connection.shutdown()];
      });
      const clean = { unfinished: 0, unanswered: 0, unsent: 0, unconfirmed: 0 };
      expect(log).to.eql([0, 'not yet', 'anvil', false, 5, clean]);
      expect(statistics('jobs').accepted).to.equal(1);
    });
  }

  it('name the full script when the compact one is asked for them', async () => {
    const { run } = await page_with(SCRIPT);
    const errors = await run(({ amqp, url }) => {
      const connection = amqp.create_connection(url);
      const calls = ['open_worker', 'open_responder', 'request', 'open_requester', 'shutdown'].map(
        (method) => () => connection[method]('q', () => {}),
      );
      return [...calls, () => amqp.create_connection(url, { before_links() {} })].map((call) => {
        try {
          return call();
        } catch (error) {
          return error.message;
        }
      });
    });
    expect(errors).to.eql(Array(6).fill('this needs amqp-reactor.full.min.js'));
  });
});
