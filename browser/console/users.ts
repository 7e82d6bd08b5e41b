// The table of users, and the dialog that makes, changes and deletes them.

import { find, RIGHTS, type ListedUser } from '../../lib/cli/management_api';
import { name_from_visible } from '../../lib/cli/visible';
import { by_id, format_name } from './dom';
import { Editor, with_caveat } from './editor';
import { PagedList } from './paged_list';
import { session } from './session';
import { Table } from './table';

const USUAL_RIGHTS = { send: ['#'], receive: ['#'], manage: [] };

const table = new Table<ListedUser>(
  by_id('users'),
  (user) => user.name,
  [
    { title: 'Name', kind: 'name', value: (user) => user.name },
    { title: 'May send', kind: 'text', value: (user) => user.send.join(', ') },
    { title: 'May receive', kind: 'text', value: (user) => user.receive.join(', ') },
    { title: 'May manage', kind: 'text', value: (user) => user.manage.join(', ') },
  ],
  [{ title: 'Manage', applies: () => true, run: edit }],
);

export const users = new PagedList<ListedUser, ListedUser>(table, 'list_users', () => (items) => items);

const editor = new Editor('user-editor', () => users.refresh());

by_id('new-user').onclick = () => edit();

function edit(user?: ListedUser): void {
  editor.offer('name', user ? undefined : '');
  editor.field('password').placeholder = user ? 'Leave empty to keep it' : '';
  editor.field('certificate').checked = Boolean(user?.certificate);
  for (const right of RIGHTS) editor.offer(right, (user ?? USUAL_RIGHTS)[right].map(format_name).join('\n'));
  editor.offer_button('delete', user && (() => remove(user)));
  if (user) editor.open(`The user ${format_name(user.name)}`, () => change(user));
  else editor.open('New user', create);
}

function put(user: string): Promise<unknown> {
  const password = editor.field('password').value;
  const options = {
    ...Object.fromEntries(RIGHTS.map((right) => [right, editor.lines(right).map(name_from_visible)])),
    ...(password && { password }),
    certificate: editor.field('certificate').checked,
  };
  return session.client.ask('put_user', { user, options });
}

function create(): void {
  const name = name_from_visible(editor.field('name').value.trim());
  const what = `the user ${format_name(name)}`;
  editor.attempt(`create ${what}`, async () => {
    if (await find(session.client.ask, 'list_users', name)) throw new Error('it exists already');
    await put(name);
    return `Created ${what}`;
  });
}

function change(user: ListedUser): void {
  const { name } = user;
  const what = `the user ${format_name(name)}`;
  editor.attempt(`change ${what}`, async () => {
    await put(name);
    return with_caveat(`Changed ${what}`, user);
  });
}

function remove(user: ListedUser): void {
  const { name } = user;
  const what = `the user ${format_name(name)}`;
  if (!confirm(`Delete ${what}? This cannot be undone.`)) return;
  editor.attempt(`delete ${what}`, async () => {
    await session.client.ask('delete_user', { user: name });
    return with_caveat(`Deleted ${what}`, user);
  });
}
