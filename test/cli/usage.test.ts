import { expect } from 'chai';
import { version } from '../../package.json';
import { expect_error, FREE_PORT, run, success } from './support';

describe('the command line', function () {
  this.timeout(60_000);

  it('prints its version', async () => {
    expect(await run(['--version'])).to.eql(success(`${version}\n`));
  });

  for (const [line, text] of [
    ['--help', 'Exit codes'],
    ['serve --help', 'Port 0'],
    ['send -h', 'AMQP_REACTOR_PASSWORD'],
    ['address --help', 'TOPIC::NAME'],
    ['user create -h', 'first line of standard input'],
    ['help receive', 'Stop after N'],
  ]) {
    it(`answers ${line}`, async () => {
      const { code, stdout } = await run(line.split(' '));
      expect(stdout).to.include(text);
      expect(code).to.equal(0);
    });
  }

  for (const [args, pattern] of [
    [[], /serve, send or receive/],
    [['amqp://ann:secret@127.0.0.1:0'], /serve, send or receive/],
    [['send', FREE_PORT], /needs a URL and an address/],
    [['send', FREE_PORT, '--queue', ''], /needs a URL and an address/],
    [['send', FREE_PORT, '--queue', 'q', '--topic', 't'], /not both/],
    [['receive', FREE_PORT, 'q', '--queue', 'q'], /too many/],
    [['receive', FREE_PORT, 'q', '--vhost', ''], /needs a name/],
    [['send', FREE_PORT, 'q', 'two', 'words'], /too many/],
    [['send', FREE_PORT, 'q', '--password=secret'], /unknown option '--password'; see/],
    [['send', 'ann:secret@127.0.0.1:0', 'q'], /must start with amqp/],
    [['send', 'amqp://ann:secret%@127.0.0.1:0', 'q'], /invalid URL/],
    [['send', FREE_PORT, 'q', '--ca', 'ca.pem'], /need an amqps/],
    [['send', FREE_PORT, 'q', 'body', '--file', 'f'], /BODY or --file/],
    [['send', FREE_PORT, 'q', '-p', 'secret'], /NAME=TEXT/],
    [['send', FREE_PORT, 'q', '-p', 'a=1', '-p', 'a:=2'], /a is given twice/],
    [['send', FREE_PORT, 'q', '-p', 'a:=secret'], /for text, write a=/],
    [['send', FREE_PORT, 'q', '-p', 'a:=9223372036854775808'], /64 bits/],
    [['send', FREE_PORT, 'q', '--ttl', '5s'], /number of seconds/],
    [['request', FREE_PORT, 'q', 'x', '--timeout', '0'], /number of seconds/],
    [['request', FREE_PORT, 'q', 'x', '--correlation-id', 'c'], /its own correlation id/],
    [['request', 'localhost', 'q', 'x'], /must start with amqp/],
    [['receive', FREE_PORT, 'q', '--count', '1.5'], /whole number/],
    [['receive', FREE_PORT, 'q', '--count'], /--count/],
    [['serve', 'amqp://ann:secret@127.0.0.1:0'], /no credentials/],
    [['serve', '--data', ''], /path of a folder/],
    [['address', 'amqp://ann:secret@127.0.0.1:0'], /one of list, create, change, delete, purge, move-back/],
    [['address', 'delete', FREE_PORT], /needs a URL and a name/],
    [['address', 'list', FREE_PORT, 'q'], /--prefix/],
    [['address', 'purge', FREE_PORT, 'q', '--count=1'], /purge does not take --count/],
    [['address', 'move-back', FREE_PORT, 'q', '--count=0'], /whole number/],
    [['address', 'change', FREE_PORT, 'q'], /something to change/],
    [['address', 'create', FREE_PORT, 'q', '-o', 'secret'], /NAME=VALUE/],
    [['address', 'create', FREE_PORT, 'q', '-o', 'type=queue', '--type=topic'], /type is given twice/],
    [['user', 'create', FREE_PORT, 'bob', '--password=secret'], /does not take an argument/],
    [['user', 'create', FREE_PORT, 'bob', '--password', 'secret'], /too many/],
    [['user', 'change', FREE_PORT, 'bob', '--certificate', '--no-certificate'], /not both/],
    [['serve', 'amqps://127.0.0.1:0'], /tls section/],
  ]) {
    it(`refuses "${args.join(' ')}"`, async () => expect_error(await run(args), 2, pattern));
  }
});
