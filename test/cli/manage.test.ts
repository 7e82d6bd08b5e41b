import { expect } from 'chai';
import { option_texts, parse_option_texts } from '../../lib/cli/option_text';
import { visible_text } from '../../lib/cli/visible';
import { started } from '../broker/support';
import { next, test_container } from '../support/events';
import { expect_error, FREE_PORT, run, says, start, success } from './support';

const json_lines = ({ stdout }) =>
  stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
const ENV = { AMQP_REACTOR_PASSWORD: 'secret' };

/** A broker, and a function that runs an action of this command against it. */
async function managed(noun, options = {}) {
  const running = await started(options);
  const url = (await running.broker.listen(FREE_PORT)).replace('//', options.users ? '//ann@' : '//');
  const command = (action, args = [], input = '') => run([noun, action, url, ...args], { env: ENV, input });
  return { ...running, url, command };
}

describe('amqp-reactor address', function () {
  this.timeout(60_000);

  it('creates, changes, lists and deletes addresses and subscriptions', async () => {
    const { command } = await managed('address');
    for (const [action, ...args] of [
      ['create', 'jobs', '-o', 'max_messages=5', '-o', 'max_ttl=9'],
      ['change', 'jobs', '-o', 'max_ttl=', '-o', 'min_ttl=2'],
      ['create', 'news', '--type', 'topic'],
      ['create', 'news::eu', '-o', "selector=region = 'eu'"],
      ['create', 'gone'],
      ['delete', 'gone'],
    ]) {
      expect(await command(action, args)).to.eql(success());
    }
    const table = `NAME      TYPE          DEPTH  UNSETTLED  CONSUMERS  ORIGIN   OPTIONS
jobs      queue             0          0          0  managed  max_messages=5 min_ttl=2
news      topic             0          0          0  managed
news::eu  subscription      0          0          0  managed  selector="region = 'eu'"
`;
    expect(await command('list')).to.eql(success(table));
  });

  it('follows pages', async () => {
    const names = Array.from({ length: 2500 }, (_, n) => `q${1000 + n}`);
    const addresses = Object.fromEntries(['a', ...names, 'z'].map((name) => [name, {}]));
    const { command } = await managed('address', { addresses });
    expect(json_lines(await command('list', ['--json', '--prefix=q'])).map(({ name }) => name)).to.eql(names);
  });

  it('escapes a name in the table, and gives it exactly in JSON', async () => {
    const name = 'a\x1b[2J\nb';
    const { command } = await managed('address', { addresses: { [name]: {} } });
    expect((await command('list')).stdout).to.include('\na\\u001b[2J\\u000ab  queue');
    expect(json_lines(await command('list', ['--json']))[0].name).to.equal(name);
  });

  it('purges, and moves dead letters back', async () => {
    const { command, url, connect, statistics } = await managed('address', {
      addresses: { jobs: { max_attempts: 1 } },
    });
    await run(['send', url, 'jobs'], { input: '1\n2\n3\n' });
    const connection = connect();
    const consumer = connection.open_consumer('jobs');
    for (let n = 0; n < 3; n++) (await consumer.receive()).delivery.reject();
    connection.close();
    await connection.closed();
    expect(await command('move-back', ['dead-letter', '--count=2'])).to.eql(success('2\n'));
    expect(await command('purge', ['dead-letter'])).to.eql(success('1\n'));
    expect([statistics('jobs').depth, statistics('dead-letter').depth]).to.eql([2, 0]);
  });

  it('says why it fails', async () => {
    const users = { ann: { password: 'secret', manage: ['jobs', 'job'] } };
    const { command } = await managed('address', { users, addresses: { jobs: {} } });
    for (const [action, args, pattern] of [
      ['create', ['jobs'], /exists already/],
      ['change', ['job', '-o', 'max_ttl=1'], /does not exist/],
      ['change', ['jobs', '-o', 'max_atempts=1'], /did you mean max_attempts/],
      ['delete', ['job'], /not-found/],
      ['create', ['other'], /ann has no right to manage other/],
    ]) {
      expect_error(await command(action, args), 1, pattern);
    }
  });

  it('warns that a restart brings back a declared address', async () => {
    const { command } = await managed('address', { addresses: { jobs: {} } });
    expect_error(await command('delete', ['jobs']), 0, /a restart will undo this/);
  });

  it('opens no link on another kind of server', async () => {
    const server = test_container();
    const links = [];
    server.on('receiver_open', (context) => links.push(context));
    const listener = server.listen(FREE_PORT);
    await next(listener, 'listening');
    const result = await run(['address', 'list', `amqp://127.0.0.1:${listener.address().port}`]);
    expect_error(result, 1, /not amqp-reactor's broker/);
    expect(links).to.eql([]);
  });

  it('reads the options that it shows', () => {
    const options = { a: 1, b: '1', c: 'x=y', d: ' x\n', e: '', f: true, g: { h: 'x\u200b' }, i: 'null' };
    expect(parse_option_texts(option_texts(options).map(visible_text))).to.eql(options);
  });
});

describe('amqp-reactor user', function () {
  this.timeout(60_000);
  const users = { ann: { password: 'secret', manage: ['#'] } };

  it('creates, changes, lists and deletes users, with passwords from standard input', async () => {
    const { command, url } = await managed('user', { users });
    const send = (password) =>
      run(['send', url.replace('ann', 'bob'), 'a', 'hi'], { env: { AMQP_REACTOR_PASSWORD: password } });
    expect(
      await command('create', ['bob', '--send=a', '--send=b/#', '--manage=a'], '\ufeffone two\r\n'),
    ).to.eql(success());
    expect(await command('change', ['bob', '--receive=c', '--manage='])).to.eql(success());
    expect(await send('one two')).to.eql(success());
    expect(await command('change', ['bob', '--password'], 'three')).to.eql(success());
    expect([(await send('one two')).code, (await send('three')).code]).to.eql([1, 0]);
    expect(await command('create', ['cam', '--certificate'])).to.eql(success());
    const table = `NAME  SEND   RECEIVE  MANAGE  CERTIFICATE  ORIGIN
ann   -      -        #       no           declared
bob   a,b/#  c        -       no           managed
cam   #      #        -       yes          managed
`;
    expect(await command('list')).to.eql(success(table));
    expect(await command('delete', ['bob'])).to.eql(success());
    expect((await send('three')).code).to.equal(1);
  });

  it('says why it fails', async () => {
    const { command } = await managed('user', { users });
    expect_error(await command('create', ['bob']), 1, /password is empty/);
    expect_error(await command('create', ['ann'], 'secret'), 1, /exists already/);
    expect_error(await command('change', ['an', '--password'], 'secret'), 1, /does not exist/);
  });

  it('says that it is waiting for a password, and can be interrupted', async () => {
    const { url } = await managed('user', { users });
    const command = start(['user', 'create', url, 'bob'], { env: ENV });
    await says(command, /waiting for the new password on standard input/);
    expect((await command.interrupt()).code).to.equal(130);
  });
});
