import { expect } from 'chai';
import { gzip_message, json_message, read_json } from '../../lib';
import { started } from '../broker/support';
import { expect_error, run, says, start, success } from './support';

async function responding(handler) {
  const { url, connect } = await started();
  connect()
    .open_responder({ queue: 'prices' }, handler)
    .on('handler_error', () => {});
  return ['request', url, '--queue', 'prices'];
}

describe('amqp-reactor request', () => {
  it('prints the reply', async () => {
    const args = await responding(({ message }) => ({
      body: [message.body, message.application_properties.n, 2n ** 63n],
    }));
    expect(await run([...args, 'anvil', '-p', 'n:=2'])).to.eql(
      success('["anvil",2,"9223372036854775808"]\n'),
    );
  });

  it('sends all of standard input as one request, and inflates the reply', async () => {
    const args = await responding(async ({ message }) =>
      gzip_message(json_message(await read_json(message))),
    );
    expect(await run([...args, '--json'], { input: '[\n1,\n2]\n' })).to.eql(success('[1,2]\n'));
  });

  it('takes the reply from a named queue', async () => {
    const args = await responding(({ message }) => ({ body: message.reply_to }));
    expect(await run([...args, 'x', '--reply-to', 'mine'])).to.eql(success('mine\n'));
  });

  it('fails when the responder does', async () => {
    const args = await responding(() => Promise.reject(new Error('secret')));
    expect_error(await run([...args, 'x']), 1, /could not handle/);
  });

  it('says what became of a request that timed out', async () => {
    const { url } = await started({ addresses: { q: { max_messages: 1 } } });
    const args = ['request', url, 'q', 'x', '--timeout', '1'];
    expect_error(await run(args), 1, /no reply within 1 s .* may still be handled/);
    expect_error(await run(args), 1, /no reply within 1 s .* no room/);
  });

  it('says that it waits, and exits with 130 when it is interrupted', async () => {
    const command = start(['request', (await started()).url, 'q', 'x']);
    await says(command, /waiting for a reply, for up to 30 s/);
    expect(await command.interrupt()).to.include({ code: 130, stdout: '' });
  });
});
