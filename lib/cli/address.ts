import { list, report_caveat, type Columns } from './manage';
import type { ManageArguments } from './manage_arguments';
import { find, type Ask, type ListedAddress } from './management_api';
import { option_texts, without_nulls } from './option_text';
import { print } from './output';
import { visible_name, visible_text } from './visible';

const COLUMNS: Columns<ListedAddress> = {
  NAME: ({ name }) => visible_name(name),
  TYPE: ({ type }) => visible_name(type),
  DEPTH: ({ depth }) => Number(depth),
  UNSETTLED: ({ unsettled }) => Number(unsettled),
  CONSUMERS: ({ consumers }) => Number(consumers),
  ORIGIN: ({ origin }) => visible_name(origin),
  OPTIONS: ({ options }) => visible_text(option_texts({ ...options, type: null }).join(' ')),
};

export async function address(ask: Ask, args: ManageArguments<'address'>): Promise<unknown> {
  const { action, target: address } = args;
  if (action === 'list') return list(ask, 'list_addresses', args, COLUMNS);
  if (action === 'purge') return print(`${(await ask('purge', { address })).purged}\n`);
  if (action === 'move-back')
    return print(`${(await ask('move_back', { address, limit: args.count })).moved}\n`);

  const found = await find<ListedAddress>(ask, 'list_addresses', address);
  if (found && action === 'create') throw new Error(`${address} exists already; use address change`);
  if (!found && action === 'change') throw new Error(`${address} does not exist, or you may not manage it`);
  if (action === 'delete') await ask('delete_address', { address });
  else await ask('put_address', { address, options: without_nulls({ ...found?.options, ...args.options }) });
  return report_caveat(found);
}
