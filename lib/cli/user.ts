import { list, report_caveat, type Columns } from './manage';
import type { ManageArguments } from './manage_arguments';
import { find, type Ask, type ListedUser } from './management_api';
import { read_password } from './password';
import { visible_name } from './visible';

const patterns = (all: string[]): string => all.map(visible_name).join(',') || '-';

const COLUMNS: Columns<ListedUser> = {
  NAME: ({ name }) => visible_name(name),
  SEND: (user) => patterns(user.send),
  RECEIVE: (user) => patterns(user.receive),
  MANAGE: (user) => patterns(user.manage),
  CERTIFICATE: ({ certificate }) => (certificate ? 'yes' : 'no'),
  ORIGIN: ({ origin }) => visible_name(origin),
};

export async function user(ask: Ask, args: ManageArguments<'user'>, signal: AbortSignal): Promise<unknown> {
  const { action, target: user } = args;
  if (action === 'list') return list(ask, 'list_users', args, COLUMNS);

  const found = await find<ListedUser>(ask, 'list_users', user);
  if (found && action === 'create') throw new Error(`the user ${user} exists already; use user change`);
  if (!found && action !== 'create') throw new Error(`the user ${user} does not exist`);
  if (action === 'delete') {
    await ask('delete_user', { user });
  } else {
    // The broker replaces the three lists together.
    const kept = found && { send: found.send, receive: found.receive, manage: found.manage };
    const needs_password = args.password || (!found && !args.options.certificate);
    const secret = needs_password && { password: await read_password(signal) };
    await ask('put_user', { user, options: { ...kept, ...args.options, ...secret } });
  }
  return report_caveat(found);
}
