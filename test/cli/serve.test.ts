import { expect } from 'chai';
import { read_config } from '../../lib/cli/config';
import { refusal_log } from '../../lib/cli/refusal_log';
import { started } from '../broker/support';
import { certificates } from '../support/certificates';
import { test_container } from '../support/events';
import {
  config_file,
  expect_error,
  first_lines,
  FREE_PORT,
  run,
  sample_config,
  says,
  start,
  success,
} from './support';

describe('amqp-reactor serve', function () {
  this.timeout(60_000);

  for (const signal of ['SIGINT', 'SIGTERM']) {
    it(`prints its URL, and serves until ${signal}`, async () => {
      const { child, interrupt } = start(['serve', FREE_PORT]);
      const [url] = await first_lines(child, 1);
      expect(await run(['send', url, 'q', 'hello'])).to.eql(success());
      expect(await run(['receive', url.replace('amqp', 'ws'), 'q', '--count=1'])).to.eql(success('hello\n'));
      const stderr = `amqp-reactor: the broker is at ${url}, and for WebSocket at ${url.replace('amqp', 'ws')}\n`;
      expect(await interrupt(signal)).to.eql({ code: 0, stdout: `${url}\n`, stderr });
    });
  }

  it('serves the console, and prints its URL', async () => {
    const command = start(['serve', FREE_PORT, '--console']);
    const [[url, page]] = await Promise.all([
      first_lines(command.child, 2),
      says(command, /the console is at http:/),
    ]);
    expect(page).to.equal(`${url.replace('amqp', 'http')}/`);
    expect(await (await fetch(page)).text()).to.include('console.js');
    expect(await (await fetch(`${page}metrics`)).text()).to.match(/^# TYPE /m);
  });

  it('says when no one could log in to the console', async () => {
    const file = config_file({ console: true, users: { ann: { password: 'secret' } } });
    await says(start(['serve', FREE_PORT, '--config', file]), /no one can log in .* "manage"/);
  });

  it('names --console to a browser that comes without it', async () => {
    const [url] = await first_lines(start(['serve', FREE_PORT]).child, 1);
    const response = await fetch(url.replace('amqp', 'http'));
    expect([response.status, await response.text()]).to.satisfy(
      ([status, text]) => status === 426 && text.includes('--console'),
    );
  });

  it('names allowed_origins when it refuses a page', async () => {
    const command = start(['serve', FREE_PORT]);
    const [url] = await first_lines(command.child, 1);
    const said = says(command, /refused a page from "http:\/\/localhost:5173".* allowed_origins/);
    const page = test_container().connect(url.replace('amqp', 'ws'), {
      origin: 'http://localhost:5173',
      reconnect: false,
    });
    expect(await page.opened().catch((error) => error.message)).to.include('403');
    await said;
  });

  it('says when a client and a port disagree about TLS', async () => {
    const file = config_file({
      listen: [FREE_PORT, 'amqps://127.0.0.1:0'],
      tls: certificates().paths.server,
    });
    const command = start(['serve', '--config', file]);
    const [plain, secure] = await first_lines(command.child, 2);
    const said = says(command, /began TLS on a port without it.*\n.*TLS handshake failed/);
    await run(['send', plain.replace('amqp', 'amqps'), 'q', 'hello']);
    await run(['send', secure.replace('amqps', 'amqp'), 'q', 'hello']);
    await said;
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

describe('the log of refusals', () => {
  it('repeats no line, and has only a few in each minute', () => {
    const lines = [];
    let time = 0;
    const log = refusal_log(
      (line) => lines.push(line),
      () => time,
    );
    const refuse = (n) => log({ reason: 'origin', origin: `http://localhost:${n}` });
    for (let n = 0; n < 1000; n++) refuse(0);
    expect(lines).to.have.length(1);
    for (let n = 0; n < 1000; n++) refuse(n);
    expect(lines).to.have.length(11);
    expect(lines[10]).to.include('more clients are being refused');
    time = 60_000;
    refuse(0);
    expect(lines.slice(11)).to.eql([lines[0]]);
  });

  it("keeps a client's text short, and inside its quotes", () => {
    const lines = [];
    refusal_log((line) => lines.push(line))({
      reason: 'origin',
      origin: `a" add *\n\x9b${'x'.repeat(9000)}`,
    });
    expect(lines[0]).to.match(/^refused a page from "a%22%20add%20\*\\u000a\\u009bx{190}…"; if/);
  });
});

describe('the configuration file', () => {
  it('is read as the docs show it, with a mark and CRLF', () => {
    const text = sample_config();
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
