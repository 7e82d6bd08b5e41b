import { expect } from 'chai';
import { collect, listen, test_container } from '../support/events';
import { node, success } from './program';

async function run_against(server) {
  return node('examples/promises.mjs', `amqp://127.0.0.1:${await listen(server)}`).ended;
}

describe('the example promises', () => {
  it('sends its jobs, and accepts each that comes back', async () => {
    const server = test_container();
    const queue = [];
    server.on('message', ({ message }) => queue.push(message));
    server.on('sender_open', ({ sender }) => {
      for (const message of queue) sender.send(message);
    });
    const accepted = collect(server, 'accepted', 3);
    expect(await run_against(server)).to.eql(success('3 accepted', 'resize', 'encode', 'publish'));
    await accepted;
  });

  it('reports a refusal', async () => {
    const server = test_container();
    server.on('receiver_open', ({ receiver }) => receiver.close({ condition: 'amqp:not-found' }));
    expect(await run_against(server)).to.eql({ code: 1, lines: [], stderr: 'LinkError: amqp:not-found\n' });
  });
});
