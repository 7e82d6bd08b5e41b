// The console: logs in, and keeps the page up to date for as long as the connection lasts.

import { visible_text } from '../../lib/cli/visible';
import { addresses } from './addresses';
import { Client, type Credentials } from './client';
import { connections } from './connections';
import { by_id, format_bytes, format_name, set_text } from './dom';
import { may, session } from './session';
import { users } from './users';

const INTERVAL = 1000;
const LISTS = [addresses, users];

function show_status(status: string, problem = '', live = false): void {
  set_text(by_id('status'), status);
  set_text(by_id('problem'), visible_text(problem));
  by_id('status').classList.toggle('live', live);
  by_id('broker').inert = !live;
}

function ask_for_credentials(): Promise<Credentials> {
  const form = by_id<HTMLFormElement>('login');
  by_id('broker').hidden = by_id('peek').hidden = true;
  for (const list of LISTS) list.clear();
  for (const dialog of Array.from(document.querySelectorAll('dialog'))) dialog.close();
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
  const { client } = session;
  for (let is_first = true; ; is_first = false) {
    const { bytes, max_bytes, rights, ...lists } = await client.overview();
    session.rights = rights;
    by_id('send').hidden = rights.send.length === 0;
    const manages_all = may('manage', '#');
    const manages_users = manages_all && user !== undefined;
    by_id('connections').hidden = !manages_all;
    by_id('users').hidden = !manages_users;
    if (is_first) void addresses.refresh();
    if (is_first && manages_users) void users.refresh();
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
    session.client = new Client(credentials);
    const error = await watch(credentials?.username).catch((error) => error);
    for (const list of LISTS) list.stop();
    session.client.close();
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
