// The connection of `address` and `user`, and their lists.

import type { Connection } from '../index';
import { connect, opened } from './client';
import { Interrupted } from './errors';
import { json_line } from './format';
import type { ManageArguments } from './manage_arguments';
import { caveat, pages_of, type Ask, type ListedAddress, type Listing } from './management_api';
import { print, report, waiting_for, write } from './output';

type Cell = string | number;

/** Each column's heading, and its cell, in which a peer's text must already be escaped. */
export type Columns<T> = Record<string, (item: T) => Cell>;

export async function manage<A extends Omit<ManageArguments, 'action'>>(
  work: (ask: Ask, args: A, signal: AbortSignal) => Promise<unknown>,
  args: A,
  signal: AbortSignal,
): Promise<void> {
  try {
    await using connection = await connect(args, signal);
    await connection.opened({ signal });
    // Another broker would make a queue of that name, and keep the request there with any password in it.
    if (connection.properties?.product !== 'amqp-reactor') {
      throw new Error("the server is not amqp-reactor's broker, so use its own tools to manage it");
    }
    await work(await open_management(connection, signal), args, signal);
  } catch (error) {
    throw signal.aborted
      ? new Interrupted('interrupted; a change that was already sent may still be made')
      : error;
  }
}

/** `connection.request` would hide its reply address, which a list of addresses must leave out. */
async function open_management(connection: Connection, signal: AbortSignal): Promise<Ask> {
  const requests = connection.open_sender('$management');
  const replies = connection.open_consumer({ source: { dynamic: true } });
  await Promise.all([opened(requests, signal), opened(replies, signal)]);
  const reply_to = replies.source!.address;
  return async (subject, body) => {
    await waiting_for('the broker to answer', requests.deliver({ subject, reply_to, body }, { signal }));
    const reply = await replies.receive({ signal });
    if (!reply) throw new Error('the broker closed the link without answering');
    reply.delivery.accept();
    const answer = reply.message.body;
    if (subject !== 'list_addresses') return answer;
    return { ...answer, items: answer.items.filter(({ name }: ListedAddress) => name !== reply_to) };
  };
}

export async function report_caveat(changed: { name: string; origin: string } | undefined): Promise<void> {
  const note = changed && caveat(changed);
  if (note) await report(`${changed.name}: ${note}`);
}

/** JSON is printed as each page comes. A table waits for the last, since any row may widen a column. */
export async function list<T>(
  ask: Ask,
  listing: Listing,
  { target, json }: Pick<ManageArguments, 'target' | 'json'>,
  columns: Columns<T>,
): Promise<void> {
  const rows: Cell[][] = [];
  for await (const items of pages_of<T>(ask, listing, target)) {
    if (!json) rows.push(...items.map((item) => Object.values(columns).map((cell) => cell(item))));
    else if (!(await print(items.map(json_line).join('')))) return;
  }
  if (!json) await write(table(Object.keys(columns), rows));
}

/** A longer cell is printed whole, but pushes only its own row out of line. */
const MAX_WIDTH = 48;

function table(headings: string[], rows: Cell[][]): string {
  const lines = [headings, ...rows];
  const pads = headings.map((_, column) => {
    const lengths = lines.map((line) => String(line[column]).length).filter((length) => length <= MAX_WIDTH);
    const width = lengths.reduce((a, b) => Math.max(a, b));
    const is_number = typeof rows[0]?.[column] === 'number';
    return (cell: Cell) => (is_number ? String(cell).padStart(width) : String(cell).padEnd(width));
  });
  const format = (line: Cell[]): string => line.map((cell, column) => pads[column](cell)).join('  ');
  return lines.map((line) => `${format(line).trimEnd()}\n`).join('');
}
