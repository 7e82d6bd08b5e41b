import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { read_config } from '../../lib/cli/config';
import { started } from '../broker/support';
import { certificates } from '../support/certificates';
import { config_file, expect_error, first_lines, FREE_PORT, run, start, success } from './support';

describe('amqp-reactor serve', function () {
  this.timeout(60_000);

  for (const signal of ['SIGINT', 'SIGTERM']) {
    it(`prints its URL, and serves until ${signal}`, async () => {
      const { child, interrupt } = start(['serve', FREE_PORT]);
      const [url] = await first_lines(child, 1);
      expect(await run(['send', url, 'q', 'hello'])).to.eql(success());
      expect(await run(['receive', url.replace('amqp', 'ws'), 'q', '--count=1'])).to.eql(success('hello\n'));
      expect(await interrupt(signal)).to.eql(success(`${url}\n`));
    });
  }

  it('serves the console, and prints its URL', async () => {
    const [url, page] = await first_lines(start(['serve', FREE_PORT, '--console']).child, 2);
    expect(page).to.equal(`${url.replace('amqp', 'http')}/`);
    expect(await (await fetch(page)).text()).to.include('console.js');
  });

  it('fails on a port that is taken', async () => {
    const { url } = await started();
    expect_error(await run(['serve', url]), 1, /EADDRINUSE/);
  });

  it('serves TLS beside cleartext, to users with certificates', async () => {
    const { ca, server, client } = certificates().paths;
    const file = config_file({
      listen: [FREE_PORT, 'amqps://127.0.0.1:0'],
      tls: { ...server, ca },
      users: { client: { certificate: true } },
    });
    const [plain, secure] = await first_lines(start(['serve', '--config', file]).child, 2);
    const files = ['--ca', ca, '--cert', client.cert, '--key', client.key];
    expect(await run(['send', secure, 'q', 'hello', ...files])).to.eql(success());
    expect_error(await run(['send', secure, 'q', 'hello']), 1, /certificate/);
    expect((await run(['send', plain, 'q', 'hello'])).code).to.equal(1);
  });

  it('names the file, line and key of a mistake', async () => {
    const file = config_file('{\n  "users": {\n    "ann": { "pasword": "secret" } } }');
    const result = await run(['serve', FREE_PORT, '--config', file]);
    expect_error(result, 1, /broker.json, line 3: users.ann.pasword .* did you mean password/);
  });
});

describe('the configuration file', () => {
  it('is read as the docs show it, with a mark and CRLF', () => {
    const [, text] = /```jsonc\n(.*?)```/s.exec(
      readFileSync(join(__dirname, '../../docs/reference/cli.md'), 'utf8'),
    );
    const config = read_config(config_file(`\ufeff${text.replaceAll('\n', '\r\n')}`), FREE_PORT);
    expect(config).to.deep.include({ listen: [FREE_PORT], console: true });
    expect(config.addresses.jobs).to.eql({ max_attempts: 5 });
  });

  it("reads a forwarder's TLS files", () => {
    const { paths, ca, client } = certificates();
    const options = { username: 'ann', ca: paths.ca, ...paths.client };
    const file = config_file({
      forwarders: [{ direction: 'out', address: 'q', url: 'amqps://127.0.0.1:0', options }],
    });
    expect(read_config(file, undefined).forwarders[0].options).to.eql({
      username: 'ann',
      ca: [ca],
      ...client,
    });
  });

  it('refuses what cannot work', () => {
    const refuses = (content, text) =>
      expect(() => read_config(config_file(content), undefined)).to.throw(text);
    refuses({ listen: 'localhost:0' }, 'line 2: listen must be a URL');
    refuses({ listen: 'amqps://127.0.0.1:0' }, 'tls is needed');
    refuses({ tls: certificates().paths.server }, 'line 2: tls has no effect');
    refuses({ tls: { cert: 'missing.pem' } }, 'line 3: tls.cert names a file that cannot be read');
  });
});
