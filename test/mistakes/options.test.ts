import { expect } from 'chai';
import { join } from 'node:path';
import ts from 'typescript';
import { MESSAGE_FIELDS } from '../../lib/codec/message_mistakes';
import * as names from '../../lib/reactor/mistakes/option_names';
import { expect_silence, expect_warnings, warnings_of } from './support';

const SECRET_URL = `'amqp://ann:hunter2@example.com'`;

/** The unknown transport makes `listen` throw before it takes a port. */
const listen = (options) =>
  `require('assert').throws(() => container.listen({ ${options}, transport: 'none' }), /transport must/)`;

describe('a mistake in the options', () => {
  it('of a container, a connection or a listener is named with its fix', () =>
    expect_warnings([
      [`container.create_connection(Promise.resolve(${SECRET_URL}))`, 'await it first'],
      [`container.create_connection({ url: ${SECRET_URL} })`, 'url: give the URL as the first argument'],
      [`container.create_connection({ uri: new URL(${SECRET_URL}), port: 1 })`, 'the option uri:'],
      [`container.create_connection({ connectionString: 'Endpoint=sb://a;Key=hunter2' })`, 'connect(url'],
      [`container.create_connection({ host: ${SECRET_URL} })`, 'the option host'],
      [`container.create_connection({ userName: 'hunter2' })`, 'userName: did you mean username?'],
      [`container.create_connection(${SECRET_URL}, { idle_timeout: 1 })`, 'mean idle_time_out?'],
      [`container.create_connection({ pasword: 'hunter2' })`, 'mean password?'],
      [`container.create_connection({ prot: 1 })`, 'mean port?'],
      [`container.create_connection({ reconect: false })`, 'mean reconnect?'],
      [`container.create_connection({ reject_unauthorized: true })`, 'mean rejectUnauthorized?'],
      [`container.create_connection({ sasl_mechanism: 'PLAIN' })`, 'mean sasl_mechanisms?'],
      [`container.create_connection({ receiver_options: { credit_windows: 1 } })`, 'mean credit_window?'],
      [`container.create_container({ ID: 'a' })`, 'AMQP_IGNORED_OPTION amqp-reactor ignores the option ID'],
      [`container.websocket_accept(new EventTarget(), { maxLinks: 1 })`, 'mean max_links?'],
      [listen(`url: ${SECRET_URL}`), 'listen(url, options)'],
      [listen('requireSasl: true'), 'mean require_sasl?'],
      [`container.options.autoSettle = false; container.create_connection({})`, 'mean autosettle?'],
    ]));

  it('of a link or its terminus is named with its fix', () =>
    expect_warnings([
      [`connection.open_receiver({ source: 'q', autoAccept: false })`, 'mean autoaccept?'],
      [`connection.open_consumer({ soruce: 'q' })`, 'mean source?'],
      [`connection.open_sender({ Queue: 'q' })`, 'mean queue?'],
      [`connection.open_sender(Promise.resolve('q'))`, 'await it first'],
      [`connection.open_sender({ address: 'q' })`, 'write target: { address }'],
      [`connection.open_receiver({ address: 'q' })`, 'write source: { address }'],
      [`connection.open_receiver({ dynamic: true })`, 'write source: { dynamic }'],
      [`connection.open_receiver({ source: 'q', durable: 2 })`, 'write source: { address, durable }'],
      [`connection.open_receiver({ queue: 'q', filter: { a: 'hunter2' } })`, 'source: { address, filter }'],
      [`connection.open_receiver({ source: 'q', target: { filter: {} } })`, 'the target field filter'],
      [`connection.open_receiver({ source: 'q', selector: 'hunter2' })`, 'filter.selector(text)'],
      [`connection.open_receiver({ source: { address: 'q', selector: 'a' } })`, 'source field selector'],
      [`connection.open_receiver({ source: { adress: 'q' } })`, 'source field adress: did you mean address?'],
      [`connection.open_sender({ target: { address: 'q', capability: 'a' } })`, 'mean capabilities?'],
      [`connection.open_receiver({ source: { address: 'q', credit_window: 1 } })`, 'goes beside source'],
      [`connection.open_receiver({ source: { queue: 'q' } })`, 'goes beside source'],
    ]));

  it('of a worker is named with its fix', () =>
    expect_warnings([
      [`connection.open_worker({ queue: 'q', concurency: 2 }, () => {})`, 'mean concurrency?'],
      [
        `connection.open_worker({ queue: 'q', retry: { max_attempts: 2 } }, () => {})`,
        'retry takes attempts',
      ],
      [
        `connection.open_worker({ queue: 'q', prefetch: 2 }, () => {})`,
        'prefetch: did you mean credit_window?',
      ],
      [`connection.request({ queue: 'q', timeout: 1 }, {}).catch(() => {})`, 'third argument'],
      [`connection.open_worker({ queue: 'q', creditWindow: 2 }, () => {})`, 'mean credit_window?'],
      [`connection.open_worker({ queue: 'q', selector: 'a' }, () => {})`, 'filter.selector(text)'],
      [`connection.open_worker({ queue: 'q', retry: { maxDelay: 2 } }, () => {})`, 'mean max_delay?'],
      [`connection.open_worker({ queue: 'q', max_attempts: 2 }, () => {})`, 'write retry: { attempts'],
      [`connection.open_responder({ queue: 'q', retries: 2 }, () => {})`, 'mean retry?'],
    ]));

  it('that come as a second argument is named with its fix', () =>
    expect_warnings([
      [
        `connection.open_receiver('q', { credit_window: 1 })`,
        'open_receiver({ source: address, ...options })',
      ],
      [`connection.open_receiver('q', () => {})`, "receiver.on('message', handler)"],
      [`connection.open_consumer('q', {})`, 'the second argument of open_consumer'],
      [`connection.open_sender('q', {})`, 'open_sender({ target: address, ...options })'],
      [`connection.create_session().open_consumer('q', () => {})`, 'for await'],
      [`connection.create_session().open_sender('q', () => {})`, 'sender.opened()'],
    ]));

  it('of a wait is named with its fix', () =>
    expect_warnings([
      [`sender.deliver({ body: 1 }, { timeOut: 1 })`, 'mean timeout?'],
      [`connection.opened({ timeoutMs: 1 })`, 'give timeout, in milliseconds'],
      [`connection.open_consumer('q').receive({ singal: null })`, 'mean signal?'],
      [`sender.closed({ abortSignal: null })`, 'mean signal?'],
    ]));

  it("is not seen in an application's own data, or in what rhea-promise passes on", () =>
    expect_silence([
      `container.create_container({ name: 'a', logger: console, debug: true, _id: 1, ids: [] })`,
      `container.create_connection({ host: 'a', url: ${SECRET_URL}, hosts: [], cost: 1, post: 1, port2: 1 })`,
      `container.create_connection({ hosts: [], ports: [], servers: [], connection_details() {} })`,
      `container.create_connection({ port: 1, url: 'https://example.com/health' })`,
      `container.create_connection({ url: '/amqp' })`,
      `container.create_connection({ username: 'a', userName: 'a', taken: 1, keys: [], decoder: 1 })`,
      `container.create_connection({ webSocketOptions: {}, operationTimeoutInSeconds: 1 })`,
      `connection.open_receiver({ source: 'q', address: 'q', topics: [], filter: () => true, timeout: 1 })`,
      `connection.open_receiver({ source: { address: 'q', filter: {} }, filter: 'a', selector: 'a' })`,
      `connection.open_receiver({ source: { address: 'q', durable: 2, name: 'a' }, onSettled() {}, session: 1 })`,
      `connection.open_sender({ target: 'q', filter: 'a', abortSignal: null })`,
      `['a', 'b'].map(connection.open_receiver, connection); connection.open_sender('q', undefined)`,
      `connection.open_worker({ queue: 'q', concurrency: 2, retry: { attempts: 2 } }, () => {})`,
      `sender.deliver({ body: 1 }, { tag: 'a', timeout: 60000, note: 1 })`,
    ]));

  it('is not seen by a server in the names that a peer sends', () =>
    expect_silence([
      `const server = container.create_container();
      server.on('sender_open', ({ sender }) => sender.set_source(sender.source));
      server.on('message', ({ connection, message }) => connection.send(message));
      await new Promise((resolve) => server.listen('inproc://peer').on('listening', resolve));
      const client = container.connect('inproc://peer', { properties: { userName: 1 } });
      await client.open_receiver({ source: { address: 'q', filter: { selector: 'a' } } }).opened();
      client.open_sender('q').send({ application_properties: { messageId: 1 }, body: { content: 1 } });
      await new Promise((resolve) => client.on('message', resolve));`,
    ]));

  it('is named once, however often it is made', async () => {
    const step = `for (let i = 0; i < 3; i++) connection.open_receiver({ source: 'q' + i, autoAccept: i })`;
    expect((await warnings_of([step, step])).map((texts) => texts.length)).to.eql([1, 0]);
  });

  it('is looked for among all the names that the types have', () => {
    const lib = join(__dirname, '../../lib');
    const file = join(lib, 'api.ts');
    const program = ts.createProgram([file], { types: [], lib: ['lib.es2022.d.ts'] });
    const checker = program.getTypeChecker();
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
    const vocabularies = {
      ConnectionOptions: names.CONNECTION_OPTIONS,
      ServerConnectionOptions: names.CONNECTION_OPTIONS,
      ContainerOptions: names.CONNECTION_OPTIONS,
      ReceiverOptions: names.LINK_OPTIONS,
      WorkerOptions: names.WORKER_OPTIONS,
      RetryOptions: names.RETRY_OPTIONS,
      Source: names.TERMINUS_FIELDS,
      DeliverOptions: names.WAIT_OPTIONS,
      SendStreamOptions: names.WAIT_OPTIONS,
      OutgoingMessage: MESSAGE_FIELDS,
    };
    for (const [type, vocabulary] of Object.entries(vocabularies)) {
      const members = checker
        .getDeclaredTypeOfSymbol(exported.find(({ name }) => name === type))
        .getProperties()
        .filter((member) => !member.getJsDocTags().some(({ name }) => name === 'internal'));
      expect(members, type).to.not.be.empty;
      expect(
        members.map(({ name }) => name).filter((name) => !vocabulary.has(name)),
        type,
      ).to.eql([]);
    }
  });
});
