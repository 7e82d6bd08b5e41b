import { CONTAINER_ID, type ConnectionStatistics } from './client';
import { by_id, format_name } from './dom';
import { attempt, session } from './session';
import { Table } from './table';

const is_own = ({ container_id }: ConnectionStatistics): boolean => container_id === CONTAINER_ID;

export const connections = new Table<ConnectionStatistics>(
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

function close({ id, container_id }: ConnectionStatistics): void {
  const what = `the connection of ${format_name(container_id)}`;
  if (!confirm(`Close ${what}?`)) return;
  attempt(`close ${what}`, async () => {
    const { closed } = await session.client.ask('close_connection', { id });
    if (!closed) throw new Error('it has already gone');
    return `Closed ${what}`;
  });
}
