// What the parts of the page share: the present connection, its user's rights, and the line for results.

import { covers } from '../../lib/broker/address_pattern';
import type { Rights } from '../../lib/cli/management_api';
import { visible_text } from '../../lib/cli/visible';
import type { Client } from './client';
import { by_id } from './dom';

export const session = {} as { client: Client; rights: Rights };

/** Decides only what the page offers. The broker checks every request itself. */
export function may(right: keyof Rights, address: string): boolean {
  const [topic] = address.split('::');
  return session.rights[right].some((pattern) => pattern === address || covers(pattern, topic));
}

/** Shows what `task` has to say, or in `problem` why it failed. Resolves to whether it succeeded. */
export async function attempt(
  what: string,
  task: () => Promise<string>,
  problem: HTMLElement = by_id('result'),
): Promise<boolean> {
  const show = (place: HTMLElement, text: string, className: string): unknown =>
    Object.assign(place, { textContent: visible_text(text), className });
  for (const place of [by_id('result'), problem]) show(place, '', '');
  try {
    show(by_id('result'), await task(), '');
    return true;
  } catch (error) {
    show(problem, `Could not ${what}: ${(error as Error).message}`, 'error');
    return false;
  }
}
