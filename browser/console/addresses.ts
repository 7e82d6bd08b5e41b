// The table of addresses, and the dialog that makes, changes and deletes them.

import { find, type ListedAddress } from '../../lib/cli/management_api';
import { option_texts, parse_option_texts, without_nulls } from '../../lib/cli/option_text';
import { name_from_visible, visible_text } from '../../lib/cli/visible';
import { by_id, count_of, format_name } from './dom';
import { Editor, with_caveat } from './editor';
import { compose, forget_peek, peek } from './messages';
import { PagedList } from './paged_list';
import { Rates, type Address } from './rates';
import { attempt, may, session } from './session';
import { Table } from './table';

const stores = ({ type }: Address): boolean => type === 'queue' || type === 'subscription';
/** A dynamic address, or the subscription of a link: only its owner may read it. */
const is_private = ({ name }: Address): boolean => /(^|::)\$/.test(name);

const table = new Table<Address>(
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
    { title: 'Send', applies: (it) => it.type !== 'subscription' && may('send', it.name), run: compose },
    { title: 'Peek', applies: (it) => stores(it) && !is_private(it) && may('receive', it.name), run: peek },
    { title: 'Purge', danger: true, applies: stores, run: purge },
    { title: 'Manage', applies: (it) => !is_private(it), run: edit },
  ],
);

const rates = new Rates();

export const addresses = new PagedList<ListedAddress, Address>(table, 'list_addresses', () => {
  rates.start_reading();
  return (items) => rates.of(items.filter(({ name }) => name !== session.client.reply_address));
});

const editor = new Editor('address-editor', () => addresses.refresh());

by_id('new-address').onclick = () => edit();

function edit(address?: Address): void {
  editor.offer('name', address ? undefined : '');
  editor.offer('type', address ? undefined : 'queue');
  editor.offer('options', visible_text(option_texts({ ...address?.options, type: null }).join('\n')));
  editor.offer_button('delete', address && (() => remove(address)));
  editor.offer_button('move-back', address && stores(address) ? () => move_back(address) : undefined);
  if (address) editor.open(`The ${address.type} ${format_name(address.name)}`, () => change(address));
  else editor.open('New address', create);
}

function put(address: string, type: unknown): Promise<unknown> {
  const options = without_nulls({ type, ...parse_option_texts(editor.lines('options')) });
  return session.client.ask('put_address', { address, options });
}

function create(): void {
  const name = name_from_visible(editor.field('name').value.trim());
  const type = editor.field('type').value;
  editor.attempt(`create ${format_name(name)}`, async () => {
    const is_subscription = name.includes('::');
    if (type === 'subscription' && !is_subscription) throw new Error('name a subscription as topic::name');
    if (await find(session.client.ask, 'list_addresses', name)) throw new Error('it exists already');
    await put(name, is_subscription ? null : type);
    return `Created ${format_name(name)}`;
  });
}

function change(address: Address): void {
  const { name, type } = address;
  editor.attempt(`change ${format_name(name)}`, async () => {
    await put(name, type === 'subscription' ? null : type);
    return with_caveat(`Changed ${format_name(name)}`, address);
  });
}

function remove(address: Address): void {
  const { name, type } = address;
  const shown = format_name(name);
  const contents = type === 'topic' ? 'its subscriptions and their messages' : 'its messages';
  if (!confirm(`Delete ${shown}, with ${contents}? This cannot be undone.`)) return;
  editor.attempt(`delete ${shown}`, async () => {
    await session.client.ask('delete_address', { address: name });
    forget_peek(name);
    return with_caveat(`Deleted ${shown}`, address);
  });
}

function move_back({ name }: Address): void {
  const shown = format_name(name);
  if (!confirm(`Move the dead letters in ${shown} back to where they came from?`)) return;
  editor.attempt(`move messages back from ${shown}`, async () => {
    const { moved } = await session.client.ask('move_back', { address: name });
    forget_peek(name);
    return `Moved ${count_of(moved, 'message')} back from ${shown}`;
  });
}

function purge({ name }: Address): void {
  const shown = format_name(name);
  if (!confirm(`Discard the waiting messages of ${shown}? This cannot be undone.`)) return;
  attempt(`purge ${shown}`, async () => {
    const { purged } = await session.client.ask('purge', { address: name });
    forget_peek(name);
    return `Purged ${count_of(purged, 'message')} from ${shown}`;
  });
}
