import { expect } from 'chai';
import { once } from 'node:events';
import { started } from '../broker/support';
import { after_test } from '../support/cleanup';
import { test_container } from '../support/events';
import { COMMAND, expect_error, numbered, run, start, success } from './support';

async function server(on_message) {
  const listener = test_container()
    .on('message', on_message)
    .listen('amqp://127.0.0.1:0', { autoaccept: false });
  after_test(() => listener.close());
  await once(listener, 'listening');
  return `amqp://127.0.0.1:${listener.address().port}`;
}

describe('amqp-reactor send', function () {
  this.timeout(60_000);

  it('sends a body, as a durable message', async () => {
    const { url, connect } = await started();
    expect(await run(['send', url, 'q', '--', '-1'])).to.eql(success());
    expect((await connect().open_consumer('q').receive()).message).to.include({ body: '-1', durable: true });
  });

  it('carries lines in order through a queue that is often full', async () => {
    const { url } = await started({ addresses: { q: { max_messages: 100 } } });
    const input = numbered(5000);
    const both = [run(['send', url, 'q'], { input }), run(['receive', url, 'q', '--count', '5000'])];
    expect(await Promise.all(both)).to.eql([success(), success(input)]);
  });

  it('has many in flight, and fails if the last is rejected', async () => {
    const held = [];
    const url = await server(({ delivery }) => {
      if (held.push(delivery) < 100) return;
      held.slice(0, -1).forEach((each) => each.accept());
      delivery.reject({ condition: 'amqp:not-allowed', description: 'no\n\x1b[2Jroom' });
    });
    const result = await run(['send', url, 'q'], { input: numbered(100) });
    expect_error(result, 1, /rejected: no \\u001b\[2Jroom \(amqp:not-allowed\); 100 sent, 99 accepted/);
  });

  it('exits with 130 when it is interrupted', async () => {
    const url = await server(() => command.interrupt());
    const command = start(['send', url, 'q']);
    command.child.stdin.write('one\n');
    expect_error(await command.result, 130, /interrupted; 1 sent, 0 accepted/);
  });

  it('fails when the broker goes while it waits for input', async () => {
    const { url, connect, broker } = await started();
    const { child, result } = start(['send', url, 'q']);
    child.stdin.write('one\n');
    await connect().open_consumer('q').receive();
    await broker.close();
    expect_error(await result, 1, /shutting down/);
  });

  it('sends the lines before one that is not text', async () => {
    const { url } = await started();
    const input = Buffer.from('one\ncafé\n', 'latin1');
    expect_error(await run(['send', url, 'q'], { input }), 1, /line 2 .* 1 sent, 1 accepted/);
  });

  it('shows progress on a terminal', async () => {
    const url = await server(() => {});
    const line = `echo one | '${COMMAND}' send ${url} q`;
    const { child, result } = start(['-qec', line, '/dev/null'], { command: 'script' });
    child.stdout.on('data', (text) => text.includes('1 sent') && child.stdin.write('\x03'));
    expect((await result).stdout).to.include('\r\x1b[K1 sent, 0 accepted');
  });

  for (const [name, ...rest] of [['send', 'hello'], ['receive']]) {
    it(`${name} reports a refused connection, address or password`, async () => {
      const { url, broker } = await started({ auto_create: false, users: { ann: { password: 'right' } } });
      const as = (user, options?) => run([name, url.replace('//', `//${user}@`), 'q', ...rest], options);
      expect_error(await as('ann:secret'), 1, /unauthorized-access/);
      expect_error(await as('ann', { env: { AMQP_REACTOR_PASSWORD: 'right' } }), 1, /not-found/);
      await broker.close();
      expect_error(await as('ann:secret'), 1, /ECONNREFUSED/);
    });
  }
});
