// Reading what a client asks for in its source or target, and stating what it gets.

import { encode } from '../../codec';
import { DELETE_ON_CLOSE } from '../../codec/descriptors';
import { types, type DeliveryOutcome, type Source, type Target } from '../../index';
import type { Address, NodeType } from '../address';
import { FAILED, kind_of, OUTCOME_KINDS, symbol_of } from './outcomes';
import { Refusal } from '../refusal';

/** The fields of a terminus that outlasts its link. `durable: 2` would promise to keep unsettled state too. */
export const LASTING = { durable: 1, expiry_policy: 'never' } as const;

export function has_capability({ capabilities }: Target, name: string): boolean {
  return [capabilities].flat().includes(name);
}

/** The type of address to make if none exists. Only a topic has subscriptions to share. */
export function wanted_type(terminus: Target): NodeType | undefined {
  const named = (['topic', 'queue'] as const).find((type) => has_capability(terminus, type));
  return named ?? (has_capability(terminus, 'shared') ? 'topic' : undefined);
}

/** The type of address that a dynamic terminus gets. */
export function dynamic_type(terminus: Target): NodeType {
  const asks_for = (type: NodeType): boolean =>
    has_capability(terminus, type) || has_capability(terminus, `temporary-${type}`);
  return asks_for('topic') && !asks_for('queue') ? 'topic' : 'queue';
}

export function node_type_of({ type }: Address): NodeType {
  return type === 'topic' || type === 'multicast' ? 'topic' : 'queue';
}

/**
 * Refuses a link that asks for the other type of address: subscribers to a queue would each miss
 * messages, and workers on a topic would each get all of them.
 */
export function require_type(terminus: Target, name: string, type: NodeType): void {
  const other = type === 'queue' ? 'topic' : 'queue';
  if (has_capability(terminus, other) && !has_capability(terminus, type))
    throw new Refusal('not-allowed', `${name} is a ${type}, but the link asks for a ${other}`);
}

/** A terminus that ends with its link, with those of the capabilities asked for that are among `given`. */
export function terminus_for(asked: Target, address: string | undefined, given: string[]): Target {
  const capabilities = given.filter((name) => has_capability(asked, name));
  return {
    address,
    durable: 0,
    expiry_policy: 'link-detach',
    timeout: 0,
    capabilities: capabilities.length > 0 ? capabilities : undefined,
    ...(asked.dynamic && {
      dynamic: true,
      dynamic_node_properties: { 'lifetime-policy': types.wrap_described([], DELETE_ON_CLOSE) },
    }),
  };
}

export function capabilities_of(address: Address): string[] {
  const type = node_type_of(address);
  return address.owner ? [type, `temporary-${type}`] : [type];
}

/** The outcomes that a consumer may give, and the default for a delivery that is settled without one. */
export function outcomes_for({ default_outcome: asked }: Source): Source {
  const default_outcome: DeliveryOutcome = kind_of(asked) && can_encode(asked) ? asked : FAILED;
  return { outcomes: OUTCOME_KINDS.map(symbol_of), default_outcome };
}

export function can_encode(value: unknown): boolean {
  try {
    encode(value);
    return true;
  } catch {
    return false;
  }
}
