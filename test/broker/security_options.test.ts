import { expect } from 'chai';
import { BlockList } from 'node:net';
import { inspect } from 'node:util';
import { sasl } from '../../lib';
import { create_broker } from '../../lib/broker';
import { certificates } from '../support/certificates';
import { rejection, test_container } from '../support/events';
import { started } from './support';
import { put } from './traffic';

const open = (url, options = {}) =>
  test_container()
    .connect(url, { reconnect: false, ...options })
    .opened();

describe("the broker's security options", () => {
  before(() => void certificates());

  for (const [name, value] of Object.entries({
    sasl_server_mechanisms: sasl.server_mechanisms(),
    enable_sasl_external: true,
    sasl_allow_insecure: false,
    password: 'p',
    transport: 'tls',
    ca: 'pem',
    requestCert: true,
    blockList: new BlockList(),
    coordinator: { enlist() {} },
  })) {
    it(`do not include connection_options.${name}`, () => {
      expect(() => create_broker({ connection_options: { [name]: value } })).to.throw(
        `connection_options.${name} `,
      );
    });
  }

  it('are refused by a port on which they would do nothing', async () => {
    const { broker } = await started();
    for (const name of [
      'requestCert',
      'minVersion',
      'secureContext',
      'require_sasl',
      'users',
      'sasl_server_mechanisms',
    ]) {
      expect((await rejection(broker.listen('amqp://127.0.0.1:0', { [name]: true }))).message).to.include(
        name,
      );
    }
  });

  it('include require_sasl', async () => {
    const { url } = await started({ connection_options: { require_sasl: true } });
    expect((await rejection(open(url))).message).to.include('SASL');
    await open(url, { sasl_enabled: true });
  });

  it('include coordinator: false, and the size limit of receiver_options', async () => {
    const connection_options = { coordinator: false, receiver_options: { max_message_size: 100 } };
    const client = (await started({ connection_options })).connect();
    expect((await client.open_sender('q').opened()).max_message_size).to.equal(100);
    expect((await rejection(client.begin_transaction())).condition).to.equal('amqp:not-implemented');
  });

  for (const [form, verifyClient] of Object.entries({
    returns: ({ req }) => req.headers.key === 'right',
    'calls back': ({ req }, done) => done(req.headers.key === 'right'),
  })) {
    it(`include a verifyClient that ${form}`, async () => {
      const { url } = await started({ connection_options: { websocket_options: { verifyClient } } });
      const with_key = (key) => open(url.replace('amqp', 'ws'), { headers: { key } });
      expect((await rejection(with_key('wrong'))).message).to.include('401');
      await with_key('right');
    });
  }

  it("include a port's blockList", async () => {
    const { broker } = await started();
    const blockList = new BlockList();
    const url = await broker.listen('amqp://127.0.0.1:0', { blockList });
    await open(url);
    blockList.addAddress('127.0.0.1');
    await rejection(open(url));
  });

  for (const name of ['requestCert', 'rejectUnauthorized']) {
    it(`include ${name}, which keeps out a client with no certificate`, async () => {
      const { ca, server, client } = certificates();
      const url = await (
        await started()
      ).broker.listen('amqps://127.0.0.1:0', { ca, ...server, [name]: true });
      await rejection(open(url, { ca }));
      await open(url, { ca, ...client });
    });
  }

  it('leave no password for a serialiser to find', async () => {
    const far = await started({ users: { ada: { password: 'far-secret' } } });
    const { broker, connect } = await started({
      users: { ada: { password: 'near-secret' } },
      forwarders: [
        { direction: 'out', address: 'q', url: far.url.replace('//', '//ada:far-secret@') },
        {
          direction: 'out',
          address: 'q',
          url: far.url,
          options: { username: 'ada', password: 'far-secret' },
        },
      ],
    });
    await put(connect({ username: 'ada', password: 'near-secret' }), 'q', 1);
    await far.connect({ username: 'ada', password: 'far-secret' }).open_consumer('q').receive();

    // As loggers do, this follows every enumerable property once, and it pays no heed to toJSON.
    const reached = new Set([broker, broker.statistics()]);
    for (const value of reached) {
      if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
      for (const member of Object.values(value)) reached.add(member);
    }
    const texts = [...reached].filter((value) => typeof value === 'string');
    texts.push(JSON.stringify(broker), inspect(broker, { depth: Infinity, showHidden: true }));
    expect(texts.filter((text) => text.includes('-secret'))).to.eql([]);
  });
});
