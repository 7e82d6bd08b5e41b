// What the parts of the page share: the present connection and the line for results.

import { visible_text } from '../../lib/cli/visible';
import type { Client } from './client';
import { by_id } from './dom';

export const session = {} as { client: Client };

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
