// The checks of the manual's programs that run both on the embedded broker and on the others.

import { expect } from 'chai';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { json_message } from '../../lib';
import { create_broker } from '../../lib/broker';
import { success } from '../examples/program';
import { after_test } from '../support/cleanup';
import { next, test_container } from '../support/events';
import { code_under, promised_output, run_block, run_program } from './pages';

export const guide = (name) => `docs/guide/${name}.md`;

export async function embedded_broker() {
  const broker = create_broker();
  after_test(() => broker.close());
  return { broker, url: await broker.listen('amqp://127.0.0.1:0') };
}

/** Runs a whole program, which must print what its comments say and then exit. */
export async function check_output(code, url) {
  expect(promised_output(code)).to.not.be.empty;
  expect(await run_program(code, url).ended).to.eql(success(...promised_output(code)));
}

/** An HTTP server that leaves each answer to the test. `posted(body)` resolves to the next response to that body. */
async function webhook_site() {
  const server = createServer(async (request, response) =>
    server.emit(`posted ${await text(request)}`, response),
  );
  await next(server.listen(0, '127.0.0.1'), 'listening');
  after_test(() => server.close().closeAllConnections());
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    posted: (body) => next(server, `posted ${body}`),
  };
}

/** Gives the guide's worker a job that fails at first, and a SIGTERM in the middle of another. */
export async function check_guide_worker(url) {
  const site = await webhook_site();
  const connection = test_container().connect(url);
  const webhooks = connection.open_sender({ queue: 'webhooks' });
  const post = async (text) => {
    const posted = site.posted(text);
    await webhooks.deliver(json_message({ url: site.url, text }));
    return posted;
  };
  const worker = run_program(code_under(guide('work-queues'), 'A worker'), url);

  const slow = await post('slow');
  const flaky = await post('flaky');
  const retried = site.posted('flaky');
  flaky.writeHead(503).end();
  (await retried).end();
  await worker.printed(/posted flaky/);

  const ended = worker.terminate();
  await worker.printed(/stopping/);
  await webhooks.deliver({ body: 'late' });
  slow.end();
  expect(await ended).to.eql(
    success('attempt 1: flaky got status 503', 'posted flaky', 'stopping', 'posted slow'),
  );

  // A job that had not been accepted would be ahead of these two, or between them.
  await webhooks.deliver({ body: 'last' });
  const left = [];
  for await (const { message, delivery } of connection.open_consumer({ queue: 'webhooks' })) {
    delivery.accept();
    if (left.push(message.body) === 2) break;
  }
  expect(left).to.have.members(['late', 'last']);
  await connection.shutdown();
}

/** Runs the README's worker with a handler that fails once, and then sends SIGTERM to its own process. */
export async function check_readme_worker(url) {
  const handler = `
    var failed;
    container.on('handler_error', ({ error }) => console.log(error.message));
    async function handle(job) {
      if (!failed) throw new Error(failed = 'the first attempt fails');
      await new Promise((resolve) => process.once('SIGTERM', resolve).kill(process.pid));
      console.log(job.resize);
    }`;
  expect(await run_block(handler + code_under('README.md', 'A worker'), url, '').ended).to.eql(
    success('the first attempt fails', 'cat.png'),
  );
}
