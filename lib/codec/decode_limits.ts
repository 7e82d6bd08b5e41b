// How much one message may hold. A decoder enforces these limits.

import { max_heap_size } from '../platform';

export interface ContentLimits {
  /** How many array elements that take no bytes one message may hold. Default 65,536. */
  max_empty_elements?: number;
  /**
   * How many elements, keys and descriptors one message may hold. The default grows with the size of the
   * heap, from 500,000 to 8,000,000.
   */
  max_elements?: number;
  /** How many bytes of text one message may hold. Default: a quarter of the heap on Node.js. */
  max_text_size?: number;
}

export const MAX_DEPTH = 100;
export const MAX_EMPTY_ELEMENTS = 65_536;

/**
 * The bytes of heap that the default limit allows for each element. The costliest elements take a quarter
 * of this once decoded, which leaves room for the message's text.
 */
const HEAP_PER_ELEMENT = 1024;

/**
 * The default has a ceiling because some runtimes do not tell the size of their heap, and because V8
 * becomes very slow with objects of more entries than that.
 */
export function default_max_elements(heap_size = max_heap_size()): number {
  return Math.min(Math.max(Math.floor(heap_size / HEAP_PER_ELEMENT), 500_000), 8_000_000);
}

/**
 * Decoded text lives on the heap and takes up to twice its encoded size, so this keeps it to half the heap.
 */
export function default_max_text_size(): number {
  return max_heap_size() / 4;
}
