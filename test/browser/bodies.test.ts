import { expect } from 'chai';
import { gunzipSync, gzipSync } from 'node:zlib';
import { next } from '../support/events';
import { load, MODULE, SCRIPT, serve_site, use_chromium } from './support';

describe('the helpers for bodies, in Chromium', () => {
  const open_page = use_chromium();

  async function visit(bundle) {
    const site = await serve_site();
    return { ...site, run: await load(await open_page(`${site.origin}/blank`), bundle) };
  }

  it('send compressed JSON that zlib inflates, and read it back', async () => {
    const { server, url, run } = await visit(MODULE);
    const value = { name: 'Zoë', numbers: Array.from({ length: 20_000 }, (_, n) => n) };
    const arrived = next(server, 'message');
    const echoed = await run(
      async ({ amqp, url, value }) => {
        const connection = amqp.connect(url, { reconnect: false });
        const consumer = await connection.open_consumer('echo').opened();
        connection.open_sender('echo').send(await amqp.gzip_message(amqp.json_message(value)));
        return amqp.read_json((await consumer.receive()).message);
      },
      { url, value },
    );
    expect(echoed).to.eql(value);
    expect(JSON.parse(String(gunzipSync((await arrived).message.body.content)))).to.eql(value);
  });

  it('stop at max_inflated_size, and refuse gzip that is cut short', async () => {
    const { run } = await visit(MODULE);
    const bytes = [...gzipSync(Buffer.alloc(100_000))];
    const read = (bytes, max_inflated_size) =>
      run(
        ({ amqp, bytes, max_inflated_size }) =>
          amqp
            .read_bytes({ content_encoding: 'gzip', body: new Uint8Array(bytes) }, { max_inflated_size })
            .then(
              ({ length }) => length,
              ({ message }) => message,
            ),
        { bytes, max_inflated_size },
      );
    expect(await read(bytes, 100_000)).to.equal(100_000);
    expect(await read(bytes, 99_999)).to.include('max_inflated_size');
    expect(await read(bytes.slice(0, -10), 100_000)).to.include('not valid gzip');
  });

  it('are left out of the compact script', async () => {
    const { run } = await visit(SCRIPT);
    expect(await run(({ amqp }) => typeof amqp.read_json)).to.equal('undefined');
  });
});
