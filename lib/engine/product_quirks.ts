// Where real peers depart from the specification. A peer is recognised by the `product` in its open.

import type { AttachFields, OpenFields } from '../codec/field_types';
import { ROLE_SENDER } from '../codec/link_modes';

export type NodeKind = 'queue' | 'topic';

export interface Product {
  /** The address of a queue or a topic, or undefined if no link of that role can reach one. Default: its name. */
  address?: (kind: NodeKind, name: string, role: boolean) => string | undefined;
  /** It makes a queue on first use, which outlasts a restart only if the terminus is durable. */
  declares_by_terminus?: boolean;
  /** It makes a dynamic node only for a terminus whose capabilities are an array that asks for one. */
  needs_temporary_queue?: boolean;
  /** It applies no filter that its attach leaves out. Other peers may apply one without repeating it. */
  lists_filters?: boolean;
  /** It repeats every filter, but applies only those whose names begin with this. */
  filter_prefix?: string;
  /** It sends no close when it stops, but ends each session with the text "shutdown". */
  ends_sessions_at_shutdown?: boolean;
  /** It answers every flow, and may send more messages behind the answer to one that withdraws the credit. */
  answers_flows_early?: boolean;
  /**
   * It counts a failed attempt for all that a link holds when its session ends, but not when it detaches. It also
   * sends a released message again on the same link, even without credit.
   */
  counts_attempts_at_end?: boolean;
  /** It ends the session over the outcome `modified`. */
  lacks_modified?: boolean;
  /** It takes an aborted transfer for the end of a whole message, or never gets past one. */
  mishandles_abort?: boolean;
  /** Given an outcome in the middle of a message, it never sends the last frame. */
  stalls_at_early_outcome?: boolean;
  /** It sends the whole of a message that it has begun, though the reader has stopped renewing the window. */
  overruns_window?: boolean;
  /** It honours the outcome `modified`, though its sources do not list it. */
  takes_unlisted_modified?: boolean;
  /** A null source always means a refusal, and it ends the session over a flow on that link. */
  forgets_refused_links?: boolean;
  /** It ignores every outcome in a transaction but `accepted`. */
  transacts_only_accepted?: boolean;
  /** A commit or a rollback acts on what every transaction of the same session has accepted. */
  mixes_transactions?: boolean;
}

/** A key is a product, or a product and its major version. The more exact one is taken. */
const PRODUCTS = new Map<string, Product>([
  ['amqp-reactor', { lists_filters: true }],
  [
    'apache-activemq-artemis',
    { lists_filters: true, stalls_at_early_outcome: true, transacts_only_accepted: true },
  ],
  [
    'ActiveMQ',
    {
      address: (kind, name) => `${kind}://${name}`,
      lists_filters: true,
      counts_attempts_at_end: true,
      mishandles_abort: true,
      stalls_at_early_outcome: true,
      transacts_only_accepted: true,
      mixes_transactions: true,
    },
  ],
  [
    'Apache Qpid Broker-J Core',
    {
      address: (kind, name) => (kind === 'queue' ? name : `amq.topic/${name}`),
      lists_filters: true,
      overruns_window: true,
      takes_unlisted_modified: true,
    },
  ],
  [
    'RabbitMQ 3',
    {
      address: (kind, name) => `/${kind}/${name.replaceAll('/', '%2F')}`,
      declares_by_terminus: true,
      lists_filters: true,
      filter_prefix: 'rabbitmq:',
      ends_sessions_at_shutdown: true,
      answers_flows_early: true,
      lacks_modified: true,
      mishandles_abort: true,
    },
  ],
  [
    'RabbitMQ',
    {
      address(kind, name, role) {
        if (kind === 'queue') return `/queues/${encodeURIComponent(name)}`;
        return role === ROLE_SENDER ? `/exchanges/amq.topic/${encodeURIComponent(name)}` : undefined;
      },
      needs_temporary_queue: true,
      forgets_refused_links: true,
      lists_filters: true,
      ends_sessions_at_shutdown: true,
      mishandles_abort: true,
    },
  ],
]);

export function product_of({ properties }: OpenFields): Product {
  const { product, version } = properties ?? {};
  if (typeof product !== 'string') return {};
  const major = typeof version === 'string' ? parseInt(version) : undefined;
  return PRODUCTS.get(`${product} ${major}`) ?? PRODUCTS.get(product) ?? {};
}

/** This library's coordinator offers this capability: an outcome stays in its transaction after its link has gone. */
export const KEEPS_RETIRED = 'x-opt-keeps-retired';

/** Without it, Broker-J and ActiveMQ Classic commit and leave the message queued, and Artemis loses it in a rollback. */
export function keeps_retired(coordinator: AttachFields | undefined): boolean {
  return [coordinator?.offered_capabilities].flat().includes(KEEPS_RETIRED);
}
