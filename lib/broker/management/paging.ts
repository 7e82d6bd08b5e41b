import { Refusal } from '../refusal';

export interface PageOptions {
  /** List only the names that begin with this. */
  prefix?: string;
  /** List only the names that come after this one. */
  after?: string;
  /** The most items in the page. Default 100, and at most 1,000. */
  limit?: number;
}

export interface Page<T> {
  /** In order of name. */
  items: T[];
  /** The `after` for the next page, if there is one. */
  next: string | undefined;
}

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1000;

export function page_of(names: Iterable<string>, options: PageOptions = {}): Page<string> {
  if (typeof options !== 'object')
    throw new Refusal('invalid-field', 'paging takes { prefix, after, limit }');
  const prefix = options?.prefix ?? '';
  const after = options?.after ?? '';
  const limit = options?.limit ?? DEFAULT_LIMIT;
  if (typeof prefix !== 'string' || typeof after !== 'string')
    throw new Refusal('invalid-field', 'prefix and after must be strings');
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT)
    throw new Refusal('invalid-field', `limit must be a whole number from 1 to ${MAX_LIMIT}`);
  const found = [...names].filter((name) => name.startsWith(prefix) && name > after).sort();
  return { items: found.slice(0, limit), next: found.length > limit ? found[limit - 1] : undefined };
}
