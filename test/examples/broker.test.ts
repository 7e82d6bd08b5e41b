import { expect } from 'chai';
import { scripts } from '../../package.json';
import { node, success } from './program';

describe('npm start', () => {
  it('shows the broker at work, and exits', async () => {
    const result = await node(...scripts.start.split(' ').slice(1)).ended;
    const [listening] = result.lines;
    expect(listening).to.match(/^broker listening on amqp:\/\/127\.0\.0\.1:\d+$/);
    expect(result).to.eql(
      success(
        listening,
        'A queue gives each message to one consumer:',
        '  worker 1 got encode',
        '  worker 2 got resize',
        '  worker 1 got notify',
        '  worker 2 got upload',
        'A topic gives a copy to each subscription:',
        '  news::web got the headlines',
        '  news::mail got the headlines',
        'A message that keeps failing becomes a dead letter:',
        ...[1, 2, 3].map((attempt) => `  worker 1 failed on a corrupt file, attempt ${attempt}`),
        '  the queue "failed" got a corrupt file',
        'Statistics:',
        '  jobs       5 in, 4 accepted, 1 dead, 0 waiting',
        '  news       1 in, 2 accepted, 0 dead, 0 waiting',
        '  failed     1 in, 1 accepted, 0 dead, 0 waiting',
        '  news::web  1 in, 1 accepted, 0 dead, 0 waiting',
        '  news::mail 1 in, 1 accepted, 0 dead, 0 waiting',
      ),
    );
  });
});
