// The console: logs in, reads the broker's statistics over and over, and carries out what is clicked.

import { name_from_visible, visible_text } from '../../lib/cli/visible';
import { Client, CONTAINER_ID, type ConnectionStatistics, type Credentials } from './client';
import { by_id, count_of, format_bytes, format_name, set_text } from './dom';
import { message_item } from './message';
import { Rates, type Address } from './rates';
import { Table } from './table';

const INTERVAL = 1000;
const PEEK_COUNT = 20;

let client: Client;

const stores = ({ type }: Address): boolean => type === 'queue' || type === 'subscription';
/** A dynamic address, or the subscription of a link: only its owner may read it. */
const is_private = ({ name }: Address): boolean => /(^|::)\$/.test(name);
const is_own = ({ container_id }: ConnectionStatistics): boolean => container_id === CONTAINER_ID;

const addresses = new Table<Address>(
  by_id('addresses'),
  (address) => address.name,
  [
    { title: 'Name', kind: 'name', value: (address) => address.name },
    { title: 'Type', kind: 'word', value: (address) => address.type },
    { title: 'Depth', kind: 'number', value: (address) => address.depth },
    { title: 'Unsettled', kind: 'number', value: (address) => address.unsettled },
    { title: 'Consumers', kind: 'number', value: (address) => address.consumers },
    { title: 'In/s', kind: 'number', value: (address) => address.rate_in },
    { title: 'Out/s', kind: 'number', value: (address) => address.rate_out },
  ],
  [
    { title: 'Send', applies: ({ type }) => type !== 'subscription', run: compose },
    { title: 'Peek', applies: (address) => stores(address) && !is_private(address), run: peek },
    { title: 'Purge', danger: true, applies: stores, run: purge },
  ],
);

const connections = new Table<ConnectionStatistics>(
  by_id('connections'),
  (connection) => connection.id,
  [
    { title: 'Container', kind: 'name', value: (it) => it.container_id + (is_own(it) ? ' (this page)' : '') },
    { title: 'User', kind: 'word', value: (connection) => connection.user ?? '' },
    { title: 'Peer', kind: 'text', value: (connection) => connection.peer ?? '' },
    { title: 'Links', kind: 'number', value: (connection) => connection.links },
  ],
  [{ title: 'Close', danger: true, applies: (connection) => !is_own(connection), run: close }],
);

/** Shows what `task` has to say, or why it failed. */
async function attempt(what: string, task: () => Promise<string>): Promise<void> {
  const result = by_id('result');
  const show = (text: string, className: string): unknown =>
    Object.assign(result, { textContent: visible_text(text), className });
  show('', '');
  await task().then(
    (text) => show(text, ''),
    (error: Error) => show(`Could not ${what}: ${error.message}`, 'error'),
  );
}

function compose({ name }: Address): void {
  by_id('address').value = format_name(name);
  by_id('body').focus();
}

function peek({ name }: Address): void {
  by_id('peek').hidden = true;
  const shown = format_name(name);
  attempt(`peek at ${shown}`, async () => {
    const messages = await client.peek(name, PEEK_COUNT);
    const items = await Promise.all(messages.map(message_item));
    const first = messages.length === PEEK_COUNT ? 'first ' : '';
    set_text(by_id('peeked'), shown);
    set_text(by_id('peek-count'), first + count_of(messages.length, 'message'));
    by_id('messages').replaceChildren(...items);
    by_id('peek').hidden = false;
    by_id('peeked').scrollIntoView({ block: 'nearest' });
    return '';
  });
}

function purge({ name }: Address): void {
  const shown = format_name(name);
  if (!confirm(`Discard the waiting messages of ${shown}? This cannot be undone.`)) return;
  attempt(`purge ${shown}`, async () => {
    const purged = await client.purge(name);
    if (by_id('peeked').textContent === shown) by_id('peek').hidden = true;
    return `Purged ${count_of(purged, 'message')} from ${shown}`;
  });
}

function close({ id, container_id }: ConnectionStatistics): void {
  const what = `the connection of ${format_name(container_id)}`;
  if (!confirm(`Close ${what}?`)) return;
  attempt(`close ${what}`, async () => {
    if (!(await client.close_connection(id))) throw new Error('it has already gone');
    return `Closed ${what}`;
  });
}

by_id('send').onsubmit = async (event) => {
  event.preventDefault();
  const address = name_from_visible(by_id('address').value);
  by_id('submit').disabled = true;
  await attempt(`send to ${format_name(address)}`, async () => {
    await client.send(address, by_id('body').value);
    return `Sent to ${format_name(address)}`;
  });
  by_id('submit').disabled = false;
};

function show_status(status: string, problem = '', live = false): void {
  set_text(by_id('status'), status);
  set_text(by_id('problem'), visible_text(problem));
  by_id('status').classList.toggle('live', live);
  by_id('broker').inert = !live;
}

function ask_for_credentials(): Promise<Credentials> {
  const form = by_id<HTMLFormElement>('login');
  by_id('broker').hidden = by_id('peek').hidden = true;
  form.hidden = false;
  by_id('username').focus();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      resolve({ username: by_id('username').value, password: by_id('password').value });
      form.reset();
      form.hidden = true;
    };
  });
}

/** Keeps the tables up to date until the connection fails. */
async function watch(user: string | undefined): Promise<never> {
  const rates = new Rates();
  for (;;) {
    const { bytes, max_bytes, ...lists } = await client.statistics();
    addresses.show(rates.of(lists.addresses.filter(({ name }) => name !== client.reply_address)));
    connections.show(lists.connections);
    set_text(by_id('memory'), `Memory: ${format_bytes(bytes)} of ${format_bytes(max_bytes)}`);
    show_status(user ? `Connected as ${format_name(user)}` : 'Connected', '', true);
    by_id('broker').hidden = false;
    await client.stays_open(INTERVAL);
  }
}

async function main(): Promise<never> {
  let credentials: Credentials | undefined;
  for (;;) {
    client = new Client(credentials);
    const error = await watch(credentials?.username).catch((error) => error);
    client.close();
    if (error.condition === 'amqp:unauthorized-access') {
      show_status('Not logged in', credentials && `Could not log in: ${error.message}`);
      credentials = await ask_for_credentials();
      show_status('Connecting');
    } else {
      show_status('Disconnected', `No connection to the broker: ${error.message}. Trying again…`);
      await new Promise((resolve) => setTimeout(resolve, INTERVAL));
    }
  }
}

main();
