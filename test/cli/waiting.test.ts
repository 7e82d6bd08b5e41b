import { expect } from 'chai';
import { createServer } from 'node:net';
import { started } from '../broker/support';
import { after_test } from '../support/cleanup';
import { listen, next, test_container } from '../support/events';
import { COMMAND, says, start } from './support';

describe('a command that has to wait', () => {
  it('says that there is no room, and goes on when there is', async () => {
    const { url, connect } = await started({ addresses: { q: { max_messages: 1 } } });
    await connect().open_sender('q').deliver({ body: 'one' });
    const command = start(['send', url, 'q', 'two']);
    await says(command, /waiting for room/);
    connect().open_receiver('q');
    expect(await command.result).to.include({ code: 0, stdout: '' });
  });

  it('says what else it waits for', async () => {
    const { url } = await started();
    const mute = createServer((socket) => after_test(() => socket.on('error', () => {}).destroy()));
    after_test(() => void mute.close());
    await next(mute.listen(0, '127.0.0.1'), 'listening');
    const server = test_container()
      .on('sender_draining', () => {})
      .on('disconnected', () => {});
    const undecided = `amqp://127.0.0.1:${await listen(server, { autoaccept: false })}`;
    await Promise.all([
      says(
        start(['send', `amqp://127.0.0.1:${mute.address().port}`, 'q', 'x']),
        /waiting for the server to answer/,
      ),
      says(start(['send', undecided, 'q', 'x']), /waiting for the server to accept/),
      says(start(['receive', undecided, 'q', '--until-empty']), /waiting for the server to say/),
      says(start(['send', url, 'q']), /waiting for standard input/),
      says(start(['receive', url, 'q']), /waiting for a message/),
    ]);
  });

  it('says that it reads from the terminal', async () => {
    const { url } = await started();
    const { child, result } = start(['-qec', `'${COMMAND}' send ${url} q`, '/dev/null'], {
      command: 'script',
    });
    child.stdout.once('data', () => child.stdin.write('\x04'));
    expect((await result).stdout).to.include('Ctrl-D ends it');
  });
});
