// Creates or changes an address or a subscription. Every check comes before the first change.

import { Topic, type Address, type Subscription } from '../address';
import type { AddressOptions, AddressType, Policy, SubscriptionOptions } from '../address_options';
import type { Directory } from '../directory';
import { policy_queues_of } from '../policy_queues';
import { not_found, Refusal } from '../refusal';

/** Throws unless the manager has the right to manage this name. */
export type RequireRight = (name: string) => void;

/** The policies with which something is treated now, and would be after the change, with all that it inherits. */
interface PolicyChange {
  before: Policy | undefined;
  after: Policy;
}

export function put_address(
  directory: Directory,
  name: string,
  { type = 'queue', subscriptions = {}, ...own }: AddressOptions,
  require_right: RequireRight,
): void {
  const existing = directory.addresses.get(name);
  check_type(directory, name, type);
  const { defaults } = directory;
  const policy = { ...defaults, ...own };
  const listed = new Map(Object.entries(subscriptions).map(([key, options]) => [`${name}::${key}`, options]));
  const heirs = type === 'topic' ? directory.heirs_of(name) : [];

  const changes: PolicyChange[] = [{ before: { ...defaults, ...existing?.own_policy }, after: policy }];
  for (const heir of heirs) {
    require_right(heir instanceof Topic ? heir.name : heir.queue.name);
    if (!(heir instanceof Topic) && !listed.has(heir.queue.name))
      changes.push({ before: heir.queue.policy, after: { ...policy, ...heir.options } });
  }
  for (const [key, options] of listed)
    changes.push({ before: directory.find_queue(key)?.policy, after: { ...policy, ...options } });
  const queues = check_policy_queues(directory, changes, [defaults, existing?.own_policy], require_right);
  if (type !== 'queue' && queues.includes(name)) throw not_a_queue(name);
  check_room(directory, [name, ...listed.keys(), ...queues]);

  const address = existing ?? directory.create(name, type, own, 'managed');
  take_over(directory, address);
  address.own_policy = own;
  directory.refresh(address);
  for (const [key, options] of listed) set_subscription(directory, key, name, options);
  for (const heir of heirs) directory.refresh(heir);
  directory.make_policy_queues(queues);
}

export function put_subscription(
  directory: Directory,
  name: string,
  options: SubscriptionOptions,
  require_right: RequireRight,
): void {
  const [topic_name] = name.split('::');
  const topic = directory.addresses.get(topic_name);
  if (!topic) throw not_found(topic_name);
  if (topic.type !== 'topic') throw new Refusal('precondition-failed', `${topic_name} is not a topic`);
  const { policy } = topic as Topic;
  const change = { before: directory.find_queue(name)?.policy, after: { ...policy, ...options } };
  const queues = check_policy_queues(directory, [change], [policy], require_right);
  check_room(directory, [name, ...queues]);

  directory.set_provisional(topic, false);
  set_subscription(directory, name, topic_name, options);
  directory.make_policy_queues(queues);
}

function set_subscription(
  directory: Directory,
  name: string,
  topic: string,
  options: SubscriptionOptions,
): void {
  const subscription = directory.subscriptions.get(name);
  if (!subscription)
    return void directory.subscribe({ kind: 'subscription', name, origin: 'managed', topic, options });
  take_over(directory, subscription);
  directory.set_options(subscription, options);
}

/** What the broker's options declare stays theirs, since they win at the next start. */
function take_over(directory: Directory, node: Address | Subscription): void {
  if (node.origin === 'demand') node.origin = 'managed';
  if ('provisional' in node) directory.set_provisional(node, false);
}

function check_type(directory: Directory, name: string, type: AddressType): void {
  const declared = directory.declared_types.get(name);
  if (declared && declared !== type)
    throw new Refusal('precondition-failed', `the broker's options give ${name} the type ${declared}`);
  const present = directory.addresses.get(name)?.type;
  if (present && present !== type)
    throw new Refusal(
      'precondition-failed',
      `${name} has the type ${present}; to change that, delete it first`,
    );
}

/**
 * Returns the queues that the new policies name. A manager needs the right to each, unless someone who had that
 * right has chosen it already, in the policy that is replaced or in one that is inherited.
 */
function check_policy_queues(
  directory: Directory,
  changes: PolicyChange[],
  inherited: (Policy | undefined)[],
  require_right: RequireRight,
): string[] {
  const names = new Set<string>();
  for (const { before, after } of changes) {
    const granted = [before, ...inherited].flatMap((policy) => policy_queues_of(policy ?? {}));
    for (const name of policy_queues_of(after)) {
      if (!granted.includes(name)) require_right(name);
      const type = directory.addresses.get(name)?.type ?? directory.declared_types.get(name) ?? 'queue';
      if (type !== 'queue') throw not_a_queue(name);
      names.add(name);
    }
  }
  return [...names];
}

function check_room(directory: Directory, names: string[]): void {
  const missing = new Set(names.filter((name) => !directory.find(name)));
  if (missing.size > 0) directory.check_count(1, missing.size);
}

function not_a_queue(name: string): Refusal {
  return new Refusal(
    'precondition-failed',
    `${name} would take dead or expired messages, so it must be a queue`,
  );
}
