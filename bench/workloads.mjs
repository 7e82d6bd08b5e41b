// What is measured, and what it must reach. Each contender is a function that makes one run.

import { createRequire } from 'node:module';
import { backlog_contenders, durable_contenders } from './durable.mjs';
import { node, proton } from './processes.mjs';

const OURS = 'amqp-reactor';
const SMALL = { message: 100, credit: 1000 };
const LARGE = { message: 1024 * 1024, credit: 16 };
const ROUND_TRIP = { ...SMALL, in_flight: 1 };

async function pair(program, settings, [receiving, sending] = ['receive', 'send']) {
  const port = await node(program, { ...settings, role: receiving })();
  return node(program, { ...settings, role: sending, port })();
}

const library = (name, settings, roles) => () => pair('javascript', { ...settings, library: name }, roles);
const for_both = (make) => ({ [OURS]: make(OURS), rhea: make('rhea') });
const both = (settings) => for_both((name) => library(name, settings));

const all_four = (settings) => ({
  ...both(settings),
  async 'Proton C'() {
    const port = await proton('receive', settings.message, settings.credit)();
    return proton('send', settings.message, settings.in_flight ?? 2 ** 30, port)();
  },
  bare: () => pair('bare', settings),
});

const through_broker = (extra) => async () => {
  const settings = { ...SMALL, ...extra, library: OURS };
  const port = await node('broker', settings)();
  node('javascript', { ...settings, role: 'send', port });
  return node('javascript', { ...settings, role: 'subscribe', port })();
};

const alone = (settings) => for_both((name) => () => node('alone', { ...settings, library: name })());

async function crowd(settings) {
  const host = node('alone', { ...settings, role: 'host' });
  const time = await node('alone', { ...settings, role: 'crowd', port: await host() })();
  return { time, bytes: await host() };
}

const bytes_each = (settings) =>
  for_both((name) => async () => (await crowd({ ...settings, library: name })).bytes);
const time_each = (links) => async () => (1000 * (await crowd({ links, library: OURS })).time) / links;

const pinned = (name) => async () => {
  const settings = { ...SMALL, total: 100_000, library: name };
  const keeper = node('alone', { ...settings, role: 'keep' });
  node('javascript', { ...settings, role: 'send', port: await keeper() });
  return keeper();
};

/** One long run serves all four figures. */
function long_run() {
  let result;
  const run = async () => {
    const settings = { ...SMALL, total: 20_000_000, library: OURS };
    const receiver = node('javascript', { ...settings, role: 'receive' });
    const sender = await node('javascript', { ...settings, role: 'send', port: await receiver() })();
    return [...sender, ...(await receiver())];
  };
  const names = [
    'sender at 2 million',
    'sender at 20 million',
    'receiver at 2 million',
    'receiver at 20 million',
  ];
  return Object.fromEntries(
    names.map((name, at) => [name, async () => (await (result ??= run()))[at] / 1000]),
  );
}

function tls() {
  const require = createRequire(import.meta.url);
  const { ca, server } = require('tsx/cjs/api')
    .require('../test/support/certificates.ts', import.meta.url)
    .certificates();
  return { ca, ...server, servername: 'localhost' };
}

const RATE = 'messages a second';

/** A target is `[contender, '≥' or '≤', factor, other contender]`. With no other, the factor is the limit itself. */
export const workloads = {
  small: {
    title: '100-byte data body, each accepted, credit 1000',
    unit: RATE,
    contenders: () => ({
      ...all_four(SMALL),
      'deliver and consumer': library(OURS, SMALL, ['consume', 'deliver']),
      'beside 10,000 idle links': library(OURS, { ...SMALL, idle_links: 10_000 }),
    }),
    targets: [
      [OURS, '≥', 10, 'rhea'],
      [OURS, '≥', 1, 'Proton C'],
      ['deliver and consumer', '≥', 0.5, OURS],
      ['beside 10,000 idle links', '≥', 0.8, OURS],
    ],
  },
  worker: {
    title: '100-byte data body, to a worker with concurrency 100 and an empty handler',
    unit: RATE,
    contenders: () => ({
      worker: library(OURS, SMALL, ['work', 'feed']),
      events: library(OURS, SMALL),
      "events at the worker's credit": library(OURS, { ...SMALL, credit: 125 }),
    }),
    targets: [['worker', '≥', 0.5, 'events']],
  },
  typical: {
    title: 'Id, subject, content type, 4 application properties, 220-byte string',
    unit: RATE,
    contenders: () => both({ ...SMALL, message: 'typical' }),
    targets: [[OURS, '≥', 6, 'rhea']],
  },
  large: {
    title: '1 MiB body, credit 16',
    unit: RATE,
    contenders: () => all_four(LARGE),
    targets: [
      [OURS, '≥', 1, 'Proton C'],
      [OURS, '≥', 0.9, 'bare'],
    ],
  },
  'round-trip': {
    title: 'One in flight',
    unit: 'round trips a second',
    contenders: () => all_four(ROUND_TRIP),
    targets: [
      [OURS, '≥', 1.5, 'rhea'],
      [OURS, '≥', 0.9, 'bare'],
    ],
  },
  tls: {
    title: '100-byte body over TLS',
    unit: RATE,
    contenders: () => both({ ...SMALL, transport: 'tls', tls: tls() }),
    targets: [[OURS, '≥', 5, 'rhea']],
  },
  websocket: {
    title: '100-byte body over WebSocket',
    unit: RATE,
    contenders: () => both({ ...SMALL, transport: 'ws' }),
    targets: [[OURS, '≥', 5, 'rhea']],
  },
  'codec-typical': {
    title: 'Encoding and decoding the typical message',
    unit: RATE,
    contenders: () => alone({ role: 'codec', message: 'typical' }),
    targets: [[OURS, '≥', 5, 'rhea']],
  },
  'codec-nested': {
    title: 'Encoding and decoding a nested map',
    unit: RATE,
    contenders: () => alone({ role: 'codec', message: 'nested' }),
    targets: [[OURS, '≥', 5, 'rhea']],
  },
  broker: {
    title: "100-byte body through the broker's queue, in a third process",
    unit: RATE,
    contenders: () => ({
      direct: library(OURS, SMALL),
      queue: through_broker({}),
      'with 1,000,000 queued': through_broker({ backlog: 1_000_000 }),
      'with 10,000 addresses': through_broker({ addresses: 10_000 }),
    }),
    targets: [
      ['queue', '≥', 1 / 3, 'direct'],
      ['with 1,000,000 queued', '≥', 0.9, 'queue'],
      ['with 10,000 addresses', '≥', 0.9, 'queue'],
    ],
  },
  durable: {
    title: 'Durable 1 KiB messages, 1,000 in flight',
    unit: RATE,
    contenders: () => durable_contenders(1000),
    targets: [[OURS, '≥', 3, 'Artemis']],
  },
  'durable-one': {
    title: 'Durable 1 KiB messages, one in flight',
    unit: RATE,
    contenders: () => durable_contenders(1),
    targets: [[OURS, '≥', 0.5, 'bare lmdb']],
  },
  backlog: {
    title: 'A stored backlog of 2 GB, in a million messages',
    unit: 'heap and external memory of the broker',
    rounds: 1,
    contenders: () => backlog_contenders(2000, 1_000_000),
    targets: [
      ['peak MB while filling', '≤', 300],
      ['ms to restart', '≤', 10_000],
      ['peak MB while draining', '≤', 300],
    ],
  },
  links: {
    title: 'Opening links',
    unit: 'microseconds each',
    contenders: () => ({ '10,000 links': time_each(10_000), '40,000 links': time_each(40_000) }),
    targets: [['40,000 links', '≤', 1.25, '10,000 links']],
  },
  'connection-memory': {
    title: "A server's memory for 5,000 idle connections",
    unit: 'bytes each',
    rounds: 1,
    contenders: () => bytes_each({ connections: 5000 }),
    targets: [[OURS, '≤', 1, 'rhea']],
  },
  'link-memory': {
    title: "A server's memory for 10,000 idle links",
    unit: 'bytes each',
    rounds: 1,
    contenders: () => bytes_each({ links: 10_000 }),
    targets: [[OURS, '≤', 1, 'rhea']],
  },
  'kept-memory': {
    title: 'Keeping one 100-byte message in a thousand',
    unit: 'bytes each',
    rounds: 1,
    contenders: () => for_both(pinned),
    targets: [],
  },
  'flat-memory': {
    title: 'Memory in use over 20 million messages',
    unit: 'kB',
    rounds: 1,
    contenders: long_run,
    targets: [
      ['sender at 20 million', '≤', 1.1, 'sender at 2 million'],
      ['receiver at 20 million', '≤', 1.1, 'receiver at 2 million'],
    ],
  },
  require: {
    title: 'Loading with require',
    unit: 'milliseconds',
    rounds: 21,
    contenders: () => alone({ role: 'require' }),
    targets: [[OURS, '≤', 1, 'rhea']],
  },
};
