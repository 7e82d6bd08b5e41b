// How much one message may hold. A decoder enforces these limits, and a sender keeps to them.

import { max_heap_size } from '../platform';
import { EncodeError } from './errors';

export interface ContentLimits {
  /** How many array elements that take no bytes one message may hold. Default 65,536. */
  max_empty_elements?: number;
  /** How many elements, keys and descriptors one message may hold. Default: 500,000 to 8,000,000, by heap. */
  max_elements?: number;
  /** How many bytes of text one message may hold. Default: a quarter of the heap on Node.js. */
  max_text_size?: number;
}

/** What has been counted of one message. */
export interface Counts {
  elements: number;
  empty_elements: number;
  text_size: number;
}

export const MAX_DEPTH = 100;
export const MAX_EMPTY_ELEMENTS = 65_536;

/** The costliest elements take a quarter of this once decoded, which leaves room for the message's text. */
const HEAP_PER_ELEMENT = 1024;

/** The ceiling is for runtimes that do not tell their heap's size, and for V8, whose larger objects crawl. */
export function default_max_elements(heap_size = max_heap_size()): number {
  return Math.min(Math.max(Math.floor(heap_size / HEAP_PER_ELEMENT), 500_000), 8_000_000);
}

/** Unlike binary values, text lives on the heap, where it takes up to twice its bytes. */
export function default_max_text_size(): number {
  return max_heap_size() / 4;
}

/** No default is lower than this. */
const SMALL = MAX_EMPTY_ELEMENTS;

/**
 * Throws if a receiver with default limits would refuse a message. A sender's own `limits` only ever
 * allow more: a low one is there to guard what its connection receives.
 */
export function check_receivable(counts: Counts, limits: ContentLimits): void {
  if (counts.elements <= SMALL && counts.text_size <= SMALL) return;
  const check = (count: number, what: string, name: keyof ContentLimits, default_limit: number): void => {
    const limit = Math.max(limits[name] ?? 0, default_limit);
    if (count <= limit) return;
    throw new EncodeError(
      `the message has ${count} ${what}, more than ${name} (${limit}); split it, or raise that on both sides`,
    );
  };
  check(counts.elements, 'elements', 'max_elements', default_max_elements());
  check(counts.empty_elements, 'elements that take no bytes', 'max_empty_elements', MAX_EMPTY_ELEMENTS);
  check(counts.text_size, 'bytes of text', 'max_text_size', default_max_text_size());
}
