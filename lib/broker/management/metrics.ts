// The broker's statistics in Prometheus's text format, version 0.0.4.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Access } from '../access/access';
import { grants, type Grant } from '../access/rights';
import type { AddressStatistics, Statistics } from './statistics';

/** The broker's figures at one moment. Those that it lacks, such as the disk's with no `data`, are left out. */
export interface Readings extends Statistics {
  max_connections: number | undefined;
  disk_bytes: number | undefined;
  max_disk: number | undefined;
  is_store_failing: boolean | undefined;
}

/** A name, its help, and how to read it. A name that ends in `_total` is a counter's, and any other a gauge's. */
type Metric<T> = [name: string, help: string, read: (from: T) => number | boolean | undefined];

const OF_BROKER: Metric<Readings>[] = [
  ['memory_bytes', 'Bytes of messages that count towards max_bytes.', (all) => all.bytes],
  ['memory_limit_bytes', 'The option max_bytes.', (all) => all.max_bytes],
  ['disk_bytes', 'Bytes in the store that count towards max_disk.', (all) => all.disk_bytes],
  ['disk_limit_bytes', 'The option max_disk.', (all) => all.max_disk],
  ['store_failing', 'Whether the last write to the store failed.', (all) => all.is_store_failing],
  ['connections', 'Open connections.', (all) => all.connections.length],
  ['connections_limit', 'The option max_connections.', (all) => all.max_connections],
  ['addresses', 'Addresses and subscriptions.', (all) => all.addresses.length],
  ['messages', 'Messages held.', (all) => all.addresses.reduce((sum, { depth }) => sum + depth, 0)],
];

const OF_ADDRESS: Metric<AddressStatistics>[] = [
  ['address_messages', 'Messages held.', (address) => address.depth],
  [
    'address_unsettled_messages',
    'Messages with a consumer, or in a redelivery delay.',
    (address) => address.unsettled,
  ],
  ['address_bytes', 'Bytes of the messages held.', (address) => address.bytes],
  ['address_producers', 'Producers attached.', (address) => address.producers],
  ['address_consumers', 'Consumers attached.', (address) => address.consumers],
  ['address_enqueued_total', 'Messages that have arrived.', (address) => address.enqueued],
  ['address_delivered_total', 'Deliveries to consumers.', (address) => address.delivered],
  ['address_accepted_total', 'Messages that consumers have accepted.', (address) => address.accepted],
  ['address_expired_total', 'Messages past their time to live.', (address) => address.expired],
  ['address_dead_total', 'Messages rejected, or past max_attempts.', (address) => address.dead],
  ['address_discarded_total', 'Messages purged or otherwise discarded.', (address) => address.discarded],
];

/** Answers a scrape, with the addresses that its user may manage. Rejects with what the application should hear of. */
export async function serve_metrics(
  { method, headers }: IncomingMessage,
  response: ServerResponse,
  access: Access,
  read: () => Readings,
): Promise<void> {
  const answer = (status: number, body: string, more?: Record<string, string>): void => {
    // An application's own timeout may have answered while the login was being checked.
    if (response.headersSent) return;
    const usual = { 'content-type': 'text/plain; charset=utf-8', 'content-length': Buffer.byteLength(body) };
    const safe = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };
    response.writeHead(status, { ...usual, ...safe, ...more }).end(body);
  };
  if (method !== 'GET' && method !== 'HEAD')
    return answer(405, 'Method not allowed\n', { allow: 'GET, HEAD' });

  const { authorization } = headers;
  let rights: Grant | undefined;
  try {
    if (authorization === undefined) rights = access.anonymous;
    else rights = await access.rights_by_password(...basic_login(authorization));
  } catch (error) {
    answer(503, 'The login could not be checked\n');
    throw error;
  }
  if (rights?.manage.length) {
    const type = 'text/plain; version=0.0.4; charset=utf-8';
    answer(200, metrics_text(read(), rights), { 'content-type': type });
  } else if (rights && authorization !== undefined) {
    answer(403, 'Metrics need a manage right\n');
  } else {
    const challenge = 'Basic realm="amqp-reactor", charset="UTF-8"';
    answer(401, 'Log in as a user with a manage right\n', { 'www-authenticate': challenge });
  }
}

/** The name and password in an Authorization header (RFC 7617). Both are empty if it is of another kind. */
function basic_login(header: string): [name: string, password: string] {
  const [, encoded = ''] = /^basic +(\S+)$/i.exec(header) ?? [];
  const [, name = '', password = ''] =
    /^([^:\0]*):([^\0]*)$/.exec(Buffer.from(encoded, 'base64').toString()) ?? [];
  return [name, password];
}

function metrics_text(readings: Readings, rights: Grant): string {
  const addresses = readings.addresses.filter(({ name }) => grants(rights, 'manage', name));
  // As in the statistics of `$management`, connections are only for those who manage everything.
  const hidden = grants(rights, 'manage', '#') ? [] : ['connections'];
  const totals = OF_BROKER.filter(([name]) => !hidden.includes(name));
  const labels = addresses.map(({ name, type }) => `{address="${escaped(name)}",type="${type}"}`);
  return [
    ...totals.map((metric) => family(metric, [{ ...readings, addresses }], [''])),
    ...OF_ADDRESS.map((metric) => family(metric, addresses, labels)),
  ].join('');
}

/** The lines of one metric, with a sample for each source that has a value. */
function family<T>([short_name, help, read]: Metric<T>, sources: T[], labels: string[]): string {
  const name = `amqp_reactor_${short_name}`;
  let samples = '';
  sources.forEach((source, index) => {
    const value = read(source);
    if (value !== undefined) samples += `${name}${labels[index]} ${Number(value)}\n`;
  });
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  return samples && `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${samples}`;
}

function escaped(label: string): string {
  return label.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
}
