import { expect } from 'chai';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { gzip_message, message, types } from '../../lib';
import { started } from '../broker/support';
import { after_test } from '../support/cleanup';
import { listen, test_container } from '../support/events';
import { COMMAND, expect_error, first_lines, numbered, run, start, success } from './support';

async function queue_of(...bodies) {
  const { url, connect, statistics, broker } = await started();
  const sender = connect().open_sender('q');
  await Promise.all(bodies.map((body) => sender.deliver({ body })));
  return { args: ['receive', url, 'q'], queue: () => statistics('q'), broker, sender };
}

describe('amqp-reactor receive', function () {
  this.timeout(60_000);

  it('takes no message beyond the count', async () => {
    const { args, queue } = await queue_of(...Array(1000).fill('x'));
    expect(await run([...args, '--count', '777'])).to.eql(success('x\n'.repeat(777)));
    expect(queue()).to.include({ delivered: 777, accepted: 777, depth: 223 });
  });

  it('stops when the queue is empty, or at the count if that comes first', async () => {
    const { args, queue } = await queue_of(...Array(1300).fill('x'));
    expect(await run([...args, '--until-empty', '--count=600'])).to.eql(success('x\n'.repeat(600)));
    expect(queue()).to.include({ delivered: 600, depth: 700 });
    expect(await run([...args, '--until-empty'])).to.eql(success('x\n'.repeat(700)));
    expect(await run([...args, '--until-empty'])).to.eql(success());
    expect(queue()).to.include({ accepted: 1300, depth: 0 });
  });

  it('finds the end of a queue on RabbitMQ 3 without a drain', async () => {
    const server = test_container();
    const port = await listen(server, { properties: { product: 'RabbitMQ', version: '3.10.8' } });
    server.on('sender_open', ({ sender }) => [0, 1, 2].forEach((body) => sender.send({ body })));
    server.on('sender_draining', ({ connection }) => connection.close({ condition: 'amqp:internal-error' }));
    expect(await run(['receive', `amqp://127.0.0.1:${port}`, 'q', '--until-empty'])).to.eql(
      success(numbered(3)),
    );
  });

  it('inflates a body for a terminal, but not for a pipe', async () => {
    const { args, sender } = await queue_of();
    const compressed = await gzip_message({ body: 'caf\u00e9' });
    await Promise.all([sender.deliver(compressed), sender.deliver(compressed)]);
    const line = `'${COMMAND}' ${args.join(' ')} --count 1`;
    expect((await start(['-qec', line, '/dev/null'], { command: 'script' }).result).stdout).to.equal(
      'café\r\n',
    );
    expect(await run([...args, '--count=1'])).to.eql(success(`${compressed.body.content}\n`));
  });

  it('prints text and bytes as they are, and other bodies as JSON', async () => {
    const sections = message.data_sections([Buffer.from('c'), Buffer.from('d')]);
    const { args } = await queue_of('a', Buffer.from('b'), sections, { typecode: 117 }, null);
    expect(await run([...args, '--count=5'])).to.eql(success('a\nb\ncd\n{"typecode":117}\nnull\n'));
  });

  it('prints binary, large numbers, dates and described values in JSON', async () => {
    const { args, sender } = await queue_of();
    const body = [Buffer.of(255), 2n ** 63n, 5n, NaN, new Date(0), types.wrap_described('4.20', 'money')];
    await sender.deliver({ subject: 'all', body });
    expect(JSON.parse((await run([...args, '--count=1', '--json'])).stdout)).to.deep.include({
      subject: 'all',
      body: [
        { base64: '/w==' },
        '9223372036854775808',
        5,
        'NaN',
        '1970-01-01T00:00:00.000Z',
        { descriptor: 'money', value: '4.20' },
      ],
    });
  });

  it('escapes control and invisible characters on a terminal', async () => {
    const { args } = await queue_of('\x1b[2J\u202e\u200b');
    const line = `'${COMMAND}' ${args.join(' ')} --count 1`;
    const { stdout } = await start(['-qec', line, '/dev/null'], { command: 'script' }).result;
    expect(stdout).to.equal('\\u001b[2J\\u202e\\u200b\r\n');
  });

  it('ends cleanly on a closed pipe, and leaves the messages', async () => {
    const { args, queue } = await queue_of('a', 'b');
    const { child, result } = start(args);
    child.stdout.destroy();
    expect(await result).to.eql(success());
    expect(queue()).to.include({ accepted: 0, depth: 2 });
  });

  it('fails on an output that takes no writes, and leaves the messages', async () => {
    const { args, queue } = await queue_of('a');
    const stdout = openSync(__filename, 'r');
    after_test(() => closeSync(stdout));
    expect_error(await run(args, { stdout }), 1, /cannot write/);
    expect(queue()).to.include({ accepted: 0, depth: 1 });
  });

  it('accepts what it has printed when it is interrupted', async () => {
    const { args, queue } = await queue_of('a', 'b');
    const { child, interrupt } = start(args);
    await first_lines(child, 2);
    expect(await interrupt()).to.eql(success('a\nb\n'));
    expect(queue()).to.include({ accepted: 2, depth: 0 });
  });

  it('leaves a message that it is still writing when it is interrupted', async () => {
    const { args, queue } = await queue_of('x'.repeat(4_000_000));
    const { child } = start(args);
    await once(child.stdout, 'data');
    child.stdout.pause();
    child.kill('SIGINT');
    expect(await once(child, 'exit')).to.eql([0, null]);
    child.stdout.destroy();
    expect(queue()).to.include({ accepted: 0, depth: 1 });
  });

  it('fails when the broker goes', async () => {
    const { args, broker } = await queue_of('a');
    const { child, result } = start(args);
    await first_lines(child, 1);
    await broker.close();
    expect_error(await result, 1, /shutting down/);
  });
});
