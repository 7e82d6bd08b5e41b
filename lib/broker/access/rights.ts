import { covers } from '../address_pattern';
import type { Rights } from '../options';

export type Right = keyof Rights;
/** Rights with nothing left to a default. */
export type Grant = Required<Rights>;

const EVERYWHERE = ['#'];
export const ALL_RIGHTS: Grant = { send: EVERYWHERE, receive: EVERYWHERE, manage: EVERYWHERE };
export const USUAL_RIGHTS: Grant = { ...ALL_RIGHTS, manage: [] };
export const NO_RIGHTS: Grant = { send: [], receive: [], manage: [] };

/** The rights that some options list, or undefined if they have none of the three lists. */
export function listed_rights({ send, receive, manage }: Rights): Grant | undefined {
  if (!send && !receive && !manage) return undefined;
  return { send: send ?? [], receive: receive ?? [], manage: manage ?? [] };
}

export function grants(rights: Grant, right: Right, address: string): boolean {
  // Rights on a topic cover its named subscriptions, but a pattern for `a/#` must not match `a::x/y`.
  const [topic] = address.split('::');
  return rights[right].some((pattern) => pattern === address || covers(pattern, topic));
}

/** Whether `rights` allow all that `other` allow. */
export function includes(rights: Grant, other: Grant): boolean {
  return (['send', 'receive', 'manage'] as const).every((right) =>
    other[right].every((pattern) => grants(rights, right, pattern)),
  );
}
