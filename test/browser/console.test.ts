import { expect } from 'chai';
import { get } from 'node:http';
import { gzip_message, message } from '../../lib';
import { create_broker } from '../../lib/broker';
import { console_handler } from '../../lib/cli/console';
import { started } from '../broker/support';
import { config_file, first_lines, FREE_PORT, sample_config, start } from '../cli/support';
import { after_test } from '../support/cleanup';
import { next } from '../support/events';
import { use_chromium } from './support';

const markup = (place) => `<img src=x onerror=alert(1)><b>${place}`;

/** A broker with the console on a port of its own, at `site`. */
async function served(options = {}) {
  const running = await started(options);
  const url = await running.broker.listen('ws://127.0.0.1:0', { on_request: console_handler() });
  async function fill(address, ...messages) {
    const sender = running.connect().open_sender(address);
    await Promise.all(messages.map((each) => sender.deliver(each)));
  }
  return { ...running, fill, site: url.replace('ws', 'http') };
}

const bodies = (count) => Array.from({ length: count }, (_, n) => ({ body: `m${n}` }));
const row = (page, name) => page.locator('tr', { has: page.getByTitle(name, { exact: true }) });
const click = (page, name, action) => row(page, name).getByRole('button', { name: action }).click();
const shows = (page, selector, hasText) => page.locator(selector, { hasText }).waitFor();
const NUMBERS = { depth: 3, rate_in: 6, rate_out: 7 };
const has_number = (page, name, column, text) =>
  shows(row(page, name), `td:nth-child(${NUMBERS[column]})`, text);

async function send(page, address, body) {
  await page.fill('#address', address);
  await page.fill('#body', body);
  await page.click('#submit');
}

async function log_in(page, username, password) {
  await page.fill('#username', username);
  await page.fill('#password', password);
  await page.press('#password', 'Enter');
}

const dialog = (page) => page.locator('dialog[open]');
const press = (page, name) => dialog(page).getByRole('button', { name }).click();

async function save(page, fields) {
  for (const [name, value] of Object.entries(fields))
    await dialog(page).locator(`[name=${name}]`).fill(value);
  await press(page, 'Save');
}

describe('the console', () => {
  const open_page = use_chromium();

  async function opened(options = {}) {
    const running = await served(options);
    return { ...running, page: await open_page(running.site) };
  }

  it('is served with a strict policy, to GET and HEAD alone', async () => {
    const { site } = await served();
    const [got, head, post] = await Promise.all(
      ['GET', 'HEAD', 'POST'].map((method) => fetch(`${site}/?x`, { method })),
    );
    expect([got.status, head.status, post.status]).to.eql([200, 200, 405]);
    expect(Number(head.headers.get('content-length'))).to.equal((await got.arrayBuffer()).byteLength);
    expect(got.headers.get('x-content-type-options')).to.equal('nosniff');
    expect(got.headers.get('content-security-policy'))
      .to.include("default-src 'none'; script-src 'self';")
      .and.include("frame-ancestors 'none'");
  });

  it('serves no file but its own', async () => {
    const { site } = await served();
    for (const path of ['/index.js', '/../package.json', '/%2e%2e/index.js', '/constructor', '//', '/%']) {
      const response = await new Promise<any>((resolve) => get(site, { path }, resolve));
      expect(response.resume().statusCode, path).to.equal(404);
    }
  });

  it('loads with no complaint from the browser', async () => {
    const { page } = await opened();
    const complaints = [];
    page.on('console', (entry) => entry.type() === 'error' && complaints.push(entry.text()));
    await page.reload();
    await shows(page, '#connections', '(this page)');
    expect(complaints).to.eql([]);
    expect(await page.locator('#addresses tbody tr').count()).to.equal(0);
  });

  it('follows depth, and rates in and out', async () => {
    const { page, connect } = await opened({ addresses: { jobs: {} } });
    const sender = connect().open_sender('jobs');
    let sent = 0;
    async function send_until_moving(column) {
      let seen = false;
      const shown = has_number(page, 'jobs', column, /^[1-9]/).finally(() => (seen = true));
      while (!seen) await sender.deliver({ body: sent++ });
      await shown;
    }
    await send_until_moving('rate_in');
    await has_number(page, 'jobs', 'rate_in', /^0$/);
    await has_number(page, 'jobs', 'rate_out', /^0$/);
    await has_number(page, 'jobs', 'depth', new RegExp(`^${sent.toLocaleString('en')}$`));
    connect().open_receiver('jobs');
    await send_until_moving('rate_out');
    await has_number(page, 'jobs', 'depth', /^0$/);
  });

  it('peeks at the first messages without taking them', async () => {
    const { page, fill, statistics } = await opened();
    await fill('jobs', ...bodies(50));
    await click(page, 'jobs', 'Peek');
    await shows(page, '#peek', 'first 20 messages');
    expect(await page.locator('pre').allTextContents()).to.eql(bodies(20).map(({ body }) => body));
    expect(statistics('jobs')).to.include({ depth: 50, unsettled: 0, delivered: 0 });
  });

  it('peeks at an empty subscription', async () => {
    const { page } = await opened({ addresses: { news: { type: 'topic', subscriptions: { all: {} } } } });
    await click(page, 'news::all', 'Peek');
    await shows(page, '#peek', '0 messages');
  });

  it('shows bodies of every kind, and cuts long ones', async () => {
    const { page, fill } = await opened();
    const [text, binary] = [Buffer.from('café'), Buffer.of(0, 255)].map((it) => message.data_section(it));
    const kinds = [text, binary, { typecode: 1, content: [2] }, 0, 'x'.repeat(1e6)];
    await fill('jobs', ...kinds.map((body) => ({ body })));
    await click(page, 'jobs', 'Peek');
    await shows(page, '#peek', '5 messages');
    const expected = ['café', '00 ff', JSON.stringify(kinds[2], null, 2), '0', `${'x'.repeat(4096)}…`];
    expect(await page.locator('pre').allTextContents()).to.eql(expected);
  });

  it('shows text that is compressed, or in another charset', async () => {
    const { page, fill } = await opened();
    const latin = {
      content_type: 'text/plain; charset=iso-8859-1',
      body: message.data_section(Buffer.from('café', 'latin1')),
    };
    await fill('jobs', await gzip_message({ body: 'one\r\ntwo' }), latin);
    await click(page, 'jobs', 'Peek');
    await shows(page, '#peek', '2 messages');
    expect(await page.locator('pre').allTextContents()).to.eql(['one\ntwo', 'café']);
  });

  it('sends a message', async () => {
    const { page, connect } = await opened();
    await shows(page, '#status', /^Connected/);
    await send(page, 'jobs', 'hello');
    await shows(page, '#result', 'Sent to jobs');
    expect((await next(connect().open_receiver('jobs'), 'message')).message.body).to.equal('hello');
  });

  it('says why a message was not sent', async () => {
    const { page, fill } = await opened({ auto_create: false, addresses: { full: { max_messages: 1 } } });
    await fill('full', ...bodies(1));
    await shows(page, '#status', /^Connected/);
    await send(page, 'nowhere', 'hello');
    await shows(page, '#result.error', /Could not send to nowhere: .*nowhere/);
    await send(page, 'full', 'hello');
    await shows(page, '#result.error', 'nothing was sent');
  });

  it('purges only when that is confirmed', async () => {
    const { page, fill, statistics } = await opened();
    await fill('jobs', ...bodies(3));
    page.once('dialog', (dialog) => dialog.dismiss());
    await click(page, 'jobs', 'Purge');
    await fill('jobs', ...bodies(1));
    await has_number(page, 'jobs', 'depth', /^4$/);
    page.once('dialog', (dialog) => dialog.accept());
    await click(page, 'jobs', 'Purge');
    await shows(page, '#result', 'Purged 4 messages from jobs');
    expect(statistics('jobs').depth).to.equal(0);
  });

  it('closes a connection', async () => {
    const { page, connect } = await opened();
    const ended = connect({ container_id: 'worker' })
      .closed()
      .catch((error) => error);
    page.once('dialog', (dialog) => dialog.accept());
    await click(page, 'worker', 'Close');
    expect((await ended).condition).to.equal('amqp:connection:forced');
    await row(page, 'worker').waitFor({ state: 'detached' });
  });

  it("shows peers' markup as text", async () => {
    const { page, connect } = await opened();
    const [address, container_id, body, subject, key, value] = [...'abcdef'].map(markup);
    const sender = connect({ container_id }).open_sender(address);
    await sender.deliver({ body, subject, application_properties: { [key]: value } });
    await click(page, address, 'Peek');
    await shows(page, '#peek', '1 message');
    await send(page, address, 'hello');
    await shows(page, '#result', `Sent to ${address}`);
    const texts = await page.locator('td, dt, dd, pre').allTextContents();
    expect(texts).to.include.members([address, container_id, body, subject, key, value]);
    expect(await page.textContent('#peeked')).to.equal(address);
    expect(await page.locator('main img, main b').count()).to.equal(0);
  });

  it('tells names that look alike apart, and acts on the one that was chosen', async () => {
    const { page, fill, statistics } = await opened();
    const names = {
      orders: 'orders',
      'orders\u200b': 'orders\\u200b',
      '\u202esredro': '\\u202esredro',
      'orders\n': 'orders\\u000a',
    };
    for (const name in names)
      await fill(name, { subject: name, application_properties: { [name]: 1 }, body: name });
    for (const shown of Object.values(names)) await row(page, shown).waitFor();

    await click(page, 'orders\\u200b', 'Peek');
    await shows(page, '#peek', '1 message');
    const texts = await page.locator('#peeked, dt, dd, pre').allTextContents();
    expect(texts.filter((text) => text.startsWith('orders'))).to.eql(Array(4).fill('orders\\u200b'));

    await click(page, 'orders\\u000a', 'Send');
    await page.click('#submit');
    await shows(page, '#result', 'Sent to orders\\u000a');
    expect([statistics('orders\n').depth, statistics('orders').depth]).to.eql([2, 1]);

    const asked = page.waitForEvent('dialog').then((dialog) => dialog.accept().then(() => dialog.message()));
    await click(page, '\\u202esredro', 'Purge');
    expect(await asked).to.include('of \\u202esredro?');
    await page.getByLabel('Filter addresses').fill('u200b');
    expect(await page.locator('#addresses td.name').allTextContents()).to.eql(['orders\\u200b']);
  });

  for (const width of [375, 860, 1200]) {
    it(`shows long names whole, and cuts nothing off, at ${width} px`, async () => {
      const { page, connect } = await opened();
      await page.setViewportSize({ width, height: 700 });
      const name = 'x'.repeat(1024);
      await connect({ container_id: name }).open_sender(name).deliver({ subject: name, body: name });
      await click(page, name, 'Peek');
      await shows(page, '#peek', '1 message');
      const cell = page.locator('#addresses td.name');
      expect(await cell.textContent()).to.equal(name);
      expect((await cell.boundingBox()).width).to.be.above(150);
      const overflowing = await page.$$eval('html, .card, td, h2, button', (all) =>
        all.filter((it) => it.scrollWidth > it.clientWidth + 1).map((it) => it.id || it.tagName),
      );
      expect(overflowing).to.eql([]);
    });
  }

  it("lets the user of the manual's sample configuration log in, send and peek", async () => {
    const { child } = start(['serve', FREE_PORT, '--config', config_file(sample_config())]);
    const page = await open_page((await first_lines(child, 2))[1]);
    await log_in(page, 'ann', 'change me');
    await shows(page, '#status', 'Connected as ann');
    await send(page, 'jobs', 'hello');
    await shows(page, '#result', 'Sent to jobs');
    await click(page, 'jobs', 'Peek');
    await shows(page, 'pre', 'hello');
  });

  it('finds one address among ten thousand, by depth or by name', async () => {
    const addresses = Object.fromEntries(Array.from({ length: 10_000 }, (_, n) => [`q${n}`, {}]));
    const { page, fill } = await opened({ addresses });
    await fill('q7777', ...bodies(2));
    await page.getByRole('button', { name: 'Depth' }).click();
    await shows(page, '#addresses .count', '100 of 10,000');
    await shows(page, '#addresses tbody tr:first-child', 'q7777');
    await page.getByLabel('Filter addresses').fill('Q9999');
    await shows(page, '#addresses .count', /^1 of 10,000/);
    expect(await page.locator('#addresses td.name').allTextContents()).to.eql(['q9999']);
  });

  it('turns pages, and steps back from one that has emptied', async () => {
    const addresses = Object.fromEntries(Array.from({ length: 201 }, (_, n) => [`q${1000 + n}`, {}]));
    const { page, broker } = await opened({ addresses });
    const starts_with = (name) => shows(page, '#addresses tbody tr:first-child', name);
    await starts_with('q1000');
    for (const [button, first] of [
      ['Next', 'q1100'],
      ['Next', 'q1200'],
      ['Previous', 'q1100'],
      ['Next', 'q1200'],
    ]) {
      await page.getByRole('button', { name: button }).click();
      await starts_with(first);
    }
    await broker.delete_address('q1200');
    await starts_with('q1100');
    expect(await page.textContent('#addresses .count')).to.equal('page 2');
  });

  it('creates an address by keyboard alone, and gives the focus back', async () => {
    const { page, broker } = await opened();
    await shows(page, '#status', /^Connected/);
    for (const key of [
      'Tab',
      'Tab',
      'Enter',
      ...'news',
      'Tab',
      't',
      'Tab',
      ...'max_ttl=5',
      'Tab',
      'Tab',
      'Enter',
    ])
      await page.keyboard.press(key);
    await shows(page, '#result', 'Created news');
    expect((await broker.list_addresses({ prefix: 'n' })).items[0].options).to.eql({
      type: 'topic',
      max_ttl: 5,
    });
    expect(await page.locator(':focus').getAttribute('id')).to.equal('new-address');
  });

  it('keeps the dialog open until a subscription is right, and then changes it', async () => {
    const { page, broker } = await opened({ addresses: { news: { type: 'topic' } } });
    await page.click('#new-address');
    await save(page, { name: 'news' });
    await shows(page, 'dialog .error', 'exists already');
    await save(page, { name: 'news::eu', options: 'max_mesages=1' });
    await shows(page, 'dialog .error', 'did you mean max_messages');
    await save(page, { options: "selector=region = 'eu'\nmax_messages=1" });
    await click(page, 'news::eu', 'Manage');
    const text = await dialog(page).locator('textarea').inputValue();
    await save(page, { options: text.replace('max_messages=1', 'max_ttl=9') });
    await shows(page, '#result', 'Changed news::eu');
    const { items } = await broker.list_addresses({ prefix: 'news::' });
    expect(items[0].options).to.eql({ selector: "region = 'eu'", max_ttl: 9 });
  });

  it('deletes an address only when that is confirmed', async () => {
    const { page, fill, statistics } = await opened({ addresses: { jobs: {} } });
    await click(page, 'jobs', 'Manage');
    page.once('dialog', (question) => question.dismiss());
    await press(page, 'Delete');
    await fill('jobs', ...bodies(1));
    await has_number(page, 'jobs', 'depth', /^1$/);
    page.once('dialog', (question) => question.accept());
    await press(page, 'Delete');
    await shows(page, '#result', /Deleted jobs, but .* a restart will undo this/);
    expect(statistics('jobs')).to.equal(undefined);
  });

  it('moves dead letters back', async () => {
    const { page, fill, connect, statistics } = await opened({ addresses: { jobs: { max_attempts: 1 } } });
    await fill('jobs', ...bodies(1));
    const consumer = connect().open_consumer('jobs');
    (await consumer.receive()).delivery.reject();
    consumer.close();
    await has_number(page, 'dead-letter', 'depth', /^1$/);
    await click(page, 'dead-letter', 'Manage');
    page.once('dialog', (question) => question.accept());
    await press(page, 'Move dead letters back');
    await shows(page, '#result', 'Moved 1 message back');
    expect(statistics('jobs').depth).to.equal(1);
  });

  it('creates, changes and deletes a user, on a phone', async () => {
    const { page, broker, connect } = await opened({ users: { ann: { password: 'secret', manage: ['#'] } } });
    await page.setViewportSize({ width: 375, height: 667 });
    await log_in(page, 'ann', 'secret');
    await page.click('#new-user');
    await save(page, { name: 'bob', password: 'his own', send: 'a\nb/#', receive: '' });
    await click(page, 'bob', 'Manage');
    expect(await dialog(page).getByLabel('Password').inputValue()).to.equal('');
    await save(page, { receive: 'c' });
    await shows(page, '#result', 'Changed the user bob');
    const [bob] = (await broker.list_users({ prefix: 'bob' })).items;
    expect(bob).to.deep.include({ send: ['a', 'b/#'], receive: ['c'], manage: [] });
    const connection = connect({ username: 'bob', password: 'his own' });
    await connection.opened();
    connection.close();
    await click(page, 'bob', 'Manage');
    page.once('dialog', (question) => question.accept());
    await press(page, 'Delete');
    await shows(page, '#result', 'Deleted the user bob');
    expect((await broker.list_users({ prefix: 'bob' })).items).to.eql([]);
  });

  it('shows a lost connection, and comes back with the broker', async () => {
    const { page, broker, site } = await opened();
    await shows(page, '#status', /^Connected/);
    await broker.close();
    await shows(page, '#problem', 'No connection to the broker');
    expect(await page.getAttribute('main', 'inert')).to.equal('');
    const second = create_broker({ addresses: { fresh: {} } });
    after_test(() => second.close());
    await second.listen(site.replace('http', 'ws'));
    await row(page, 'fresh').waitFor();
    expect(await page.isVisible('#problem')).to.equal(false);
  });

  const users = { admin: { password: 'secret', manage: ['jobs'] }, app: { password: 'secret' } };

  for (const [who, anonymous] of [['are refused'], ['may not manage', { send: ['#'] }]]) {
    it(`asks for a login when anonymous clients ${who}`, async () => {
      const { page } = await opened({ users, anonymous, addresses: { jobs: {}, other: {} } });
      await log_in(page, 'admin', 'wrong');
      await shows(page, '#problem', 'Could not log in');
      await log_in(page, 'app', 'secret');
      await shows(page, '#problem', 'app has no right to manage');
      await log_in(page, 'admin', 'secret');
      await shows(page, '#status', 'Connected as admin');
      await row(page, 'jobs').waitFor();
      expect(await page.locator('#users:visible, #connections:visible').count()).to.equal(0);
      expect(await page.locator('td.name').allTextContents()).to.eql(['jobs']);
      expect(await page.locator('tbody button:visible').allTextContents()).to.eql(['Purge', 'Manage']);
      expect(await page.isVisible('#send')).to.equal(false);
    });
  }
});
