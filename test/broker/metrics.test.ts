import { expect } from 'chai';
import { started } from './support';

const password = 'pä:ss';
const users = {
  admin: { password, manage: ['#'] },
  shop: { password, manage: ['shop/#'] },
  client: { password },
};

async function with_metrics(options = {}) {
  const context = await started(options);
  const url = await context.broker.listen('amqp://127.0.0.1:0', { metrics: true });
  const scrape = async (login?, method = 'GET') => {
    const headers = login && { authorization: `Basic ${Buffer.from(login).toString('base64')}` };
    const response = await fetch(`${url.replace('amqp', 'http')}/metrics`, { headers, method });
    return { status: response.status, headers: response.headers, text: await response.text() };
  };
  return { ...context, scrape };
}

describe("a broker's metrics", () => {
  it('give totals and each address, with its name escaped', async () => {
    const { connect, scrape } = await with_metrics({ max_connections: 9 });
    await connect().open_sender('a"b\\c\nd').deliver({ body: 1 });
    const { text, headers } = await scrape();
    expect(headers.get('content-type')).to.equal('text/plain; version=0.0.4; charset=utf-8');
    expect(text.split('\n')).to.include.members([
      'amqp_reactor_connections 1',
      'amqp_reactor_connections_limit 9',
      'amqp_reactor_messages 1',
      '# TYPE amqp_reactor_address_messages gauge',
      '# TYPE amqp_reactor_address_enqueued_total counter',
      String.raw`amqp_reactor_address_enqueued_total{address="a\"b\\c\nd",type="queue"} 1`,
    ]);
    expect(text).not.to.include('disk');
  });

  it('need the password of a user who may manage something', async () => {
    const { scrape } = await with_metrics({ users, anonymous: {} });
    for (const login of [undefined, 'admin:wrong', 'admin:', 'admin', `nobody:${password}`]) {
      const { status, headers, text } = await scrape(login);
      expect([status, headers.get('www-authenticate').split(' ')[0]]).to.eql([401, 'Basic']);
      expect(text).not.to.include('amqp_reactor');
    }
    expect((await scrape(`client:${password}`)).status).to.equal(403);
    expect((await scrape(`admin:${password}`, 'POST')).status).to.equal(405);
    expect((await scrape(`admin:${password}`)).status).to.equal(200);
  });

  it('show only what the user may manage', async () => {
    const { scrape } = await with_metrics({ users, addresses: { 'shop/orders': {}, vault: {} } });
    const { text } = await scrape(`shop:${password}`);
    expect(text).to.include('shop/orders').and.include('amqp_reactor_addresses 1\n');
    expect(text).not.to.include('vault').and.not.include('connections');
  });

  it('ask authenticate, and say nothing of its faults', async () => {
    const authenticate = ({ username }) =>
      username === 'ada' ? { manage: ['#'] } : Promise.reject(new Error('private'));
    const errors = [];
    const { scrape } = await with_metrics({ authenticate, on_error: (error) => errors.push(error.message) });
    expect((await scrape('ada:x')).status).to.equal(200);
    expect(await scrape('bob:x')).to.include({ status: 503, text: 'The login could not be checked\n' });
    expect(errors).to.eql(['authenticate failed, so a login was refused: private']);
  });

  it('are served only on a port that asks for them', async () => {
    const { url } = await started();
    expect((await fetch(`${url.replace('amqp', 'http')}/metrics`)).status).to.equal(426);
  });
});
