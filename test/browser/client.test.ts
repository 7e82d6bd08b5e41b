import { expect } from 'chai';
import * as on_node from '../../lib';
import { certificates } from '../support/certificates';
import { listen, next } from '../support/events';
import { echo_server, INSECURE_HOST, load, MODULE, SCRIPT, serve_site, use_chromium } from './support';

async function echo({ amqp, next, url, body = 'hello', options }) {
  const connection = amqp.connect(url, options);
  connection.open_receiver('echo');
  connection.open_sender('echo').send({ body });
  const [{ message }] = await Promise.all([next(connection, 'message'), next(connection, 'accepted')]);
  connection.close();
  await next(connection, 'connection_close');
  return message.body;
}

describe('in Chromium', () => {
  const open_page = use_chromium();

  for (const bundle of [MODULE, SCRIPT]) {
    for (const place of ['page', 'worker']) {
      describe(`${bundle} in a ${place}`, () => {
        let server, url, run;
        beforeEach(async () => {
          const site = await serve_site({ host: INSECURE_HOST });
          ({ server, url } = site);
          run = await load(await open_page(`${site.origin}/blank`), bundle, place);
        });

        it("has Node's names, and needs neither its globals nor a secure context", async () => {
          const found = await run(({ amqp }) => ({
            names: Object.keys(amqp),
            globals: ['process', 'Buffer', 'require', 'global', 'setImmediate'].filter(
              (name) => name in self,
            ),
            secure: isSecureContext,
          }));
          expect(found.names).to.include.members(Object.keys(on_node));
          expect(found).to.deep.include({ globals: [], secure: false });
        });

        it('sends and receives', async () => {
          const arrived = next(server, 'message');
          const body = '\ufeffna\u00efve \u{1f407} '.repeat(20);
          expect(await run(echo, { url, body })).to.equal(body);
          expect((await arrived).message.body.value).to.equal(body);
        });

        it('keeps the values of a message', async () => {
          const body = await run(
            async ({ amqp, next, url }) => {
              const connection = amqp.connect(url, { bigint: true });
              connection.open_receiver('echo');
              const bytes = new Uint8Array([1, 2, 3]);
              connection
                .open_sender('echo')
                .send({ body: [bytes, 2n ** 60n, 1.5, new Date(7), { a: null }] });
              return (await next(connection, 'message')).message.body;
            },
            { url },
          );
          expect(body).to.eql([new Uint8Array([1, 2, 3]), 2n ** 60n, 1.5, new Date(7), { a: null }]);
        });

        it('sends more than the socket holds, whole and in order', async () => {
          const received = await run(
            async ({ amqp, next, url }) => {
              const connection = amqp.connect(url);
              const receiver = connection.open_receiver('echo');
              const sender = connection.open_sender('echo');
              for (let n = 0; n < 4; n++) sender.send({ body: new Uint8Array(2_000_000).fill(n) });
              const bodies = [];
              receiver.on('message', ({ message }) => bodies.push(message.body));
              while (bodies.length < 4) await next(receiver, 'message');
              return bodies.map((body, n) => body.filter((byte) => byte === n).length);
            },
            { url },
          );
          expect(received).to.eql(Array(4).fill(2_000_000));
        });

        it('authenticates, and is refused with a wrong password', async () => {
          server.sasl_server_mechanisms.enable_plain((_, password) => password === 's\u00e9same');
          const opened = next(server, 'connection_open');
          const options = { username: 'ali', password: 's\u00e9same' };
          expect(await run(echo, { url, options })).to.equal('hello');
          expect((await opened).connection.user).to.equal('ali');

          const condition = await run(
            async ({ amqp, next, url }) => {
              const connection = amqp.connect(url, { username: 'ali', password: 'barley' });
              return (await next(connection, 'connection_error')).error.condition;
            },
            { url },
          );
          expect(condition).to.equal('amqp:unauthorized-access');
        });

        it('reconnects, and attaches its links again', async () => {
          server.once('accepted', ({ connection }) => connection.socket.destroy());
          const seen = await run(
            async ({ amqp, next, url }) => {
              const connection = amqp.connect(url);
              connection.open_receiver('echo');
              const sender = connection.open_sender('echo');
              sender.send({ body: 'first' });
              const { reconnecting } = await next(connection, 'disconnected');
              const { reconnected } = await next(connection, 'connection_open');
              sender.send({ body: 'again' });
              const { message } = await next(connection, 'message');
              return { reconnecting, reconnected, body: message.body };
            },
            { url },
          );
          expect(seen).to.eql({ reconnecting: true, reconnected: true, body: 'again' });
        });

        it('connects over wss', async () => {
          const port = await listen(echo_server(), { transport: 'wss', ...certificates().server });
          expect(await run(echo, { url: `wss://127.0.0.1:${port}` })).to.equal('hello');
        });

        it("connects through rhea's websocket_connect", async () => {
          const peer = await run(
            async ({ amqp, next, url }) => {
              const connection_details = amqp.websocket_connect(WebSocket)(url, ['binary', 'AMQPWSB10']);
              return (await next(amqp.connect({ connection_details }), 'connection_open')).connection
                .container_id;
            },
            { url },
          );
          expect(peer).to.equal(server.id);
        });

        it('says which transports it lacks', async () => {
          const errors = await run(
            ({ amqp, url }) =>
              [['connect'], ['connect', 'amqps://127.0.0.1'], ['listen', url]].map(([method, target]) => {
                try {
                  amqp[method](target);
                } catch (error) {
                  return String(error);
                }
              }),
            { url },
          );
          expect(errors).to.eql([
            'TypeError: transport must be one of ws, wss here, not tcp',
            'TypeError: transport must be one of ws, wss here, not tls',
            'TypeError: a browser cannot accept connections',
          ]);
        });
      });
    }
  }

  describe('a page', () => {
    let page, url;
    beforeEach(async () => {
      const site = await serve_site();
      url = site.url;
      page = await open_page(`${site.origin}/blank`);
    });

    it('gets the default container itself from the script', async () => {
      const run = await load(page, SCRIPT);
      expect(await run(({ amqp }) => amqp === amqp.default && typeof amqp.on)).to.equal('function');
    });

    it('gets the same classes from the codec as from the module', async () => {
      const run = await load(page, MODULE);
      await page.evaluate("import('/dist/browser/codec.mjs').then((m) => void (self.codec = m))");
      expect(await run(({ amqp }) => amqp.types.wrap_int(1) instanceof self.codec.Typed)).to.be.true;
    });

    it('logs frames when localStorage.debug asks', async () => {
      const lines = [];
      page.on('console', (line) => lines.push(line.text()));
      await page.evaluate("localStorage.debug = 'rhea:frames'");
      await (
        await load(page, SCRIPT)
      )(echo, { url });
      expect(lines.join('\n')).to.match(/rhea:frames.*transfer\(/);
    });
  });
});
