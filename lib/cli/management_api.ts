// What the command line and the console both know of `$management`.

import type { Options } from './option_text';

/** Sends a request, and resolves to the body of its reply. */
export type Ask = (subject: string, body: object) => Promise<any>;

export type Listing = 'list_addresses' | 'list_users';

export interface Page<T> {
  items: T[];
  next?: string | null;
}

export interface ListedAddress {
  name: string;
  type: string;
  origin: string;
  options: Options;
  depth: number;
  unsettled: number;
  consumers: number;
  enqueued: number;
  delivered: number;
}

export const RIGHTS = ['send', 'receive', 'manage'] as const;

export type Rights = Record<(typeof RIGHTS)[number], string[]>;

export interface ListedUser extends Rights {
  name: string;
  origin: string;
  certificate: boolean;
}

const PAGE_SIZE = 1000;

/** Every item whose name starts with `prefix`, a page at a time. */
export async function* pages_of<T>(ask: Ask, listing: Listing, prefix?: string): AsyncGenerator<T[]> {
  let after: Page<T>['next'];
  do {
    const page: Page<T> = await ask(listing, { prefix, after, limit: PAGE_SIZE });
    yield page.items;
    after = page.next;
  } while (typeof after === 'string');
}

/** A name sorts before all the others that start with it, so it is first on its page if it exists. */
export async function find<T extends { name: string }>(
  ask: Ask,
  listing: Listing,
  name: string,
): Promise<T | undefined> {
  const { items }: Page<T> = await ask(listing, { prefix: name, limit: 1 });
  return items.find((item) => item.name === name);
}

/** What to tell someone who has changed or deleted this, if the broker's options will undo that. */
export function caveat({ origin }: { origin: string }): string | undefined {
  return origin === 'declared'
    ? "the broker's configuration declares it, so a restart will undo this"
    : undefined;
}
