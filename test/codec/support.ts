// The constructors for single encodings, such as `types.Int`, come with the main entry point.
import '../../lib';
import { expect } from 'chai';
import fc from 'fast-check';

/** Bytes from hexadecimal text, which may have spaces. */
export const bytes = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');

/** The hexadecimal form of some text. */
export const ascii = (text) => Buffer.from(text).toString('hex');

/** A symbol in its short encoding. */
export const symbol = (text) => `a3 ${byte(text.length)} ${ascii(text)}`;

/** A list of encoded elements, with a one-byte size as peers send it or a four-byte one as we do. */
export const list8 = (...elements) => compound('c0', 1, elements);
export const list32 = (...elements) => compound('d0', 4, elements);
export const map8 = (...elements) => compound('c1', 1, elements);
export const map32 = (...elements) => compound('d1', 4, elements);

function compound(code, width, elements) {
  const content = elements.join(' ');
  const numbers = [width + bytes(content).length, elements.length];
  return `${code} ${numbers.map((n) => byte(n).padStart(2 * width, '0')).join(' ')} ${content}`;
}

const byte = (n) => n.toString(16).padStart(2, '0');

export function expect_bytes(actual, text) {
  expect(actual.toString('hex')).to.equal(text.replace(/\s/g, ''));
}

export function for_all(arbitrary, check, runs = 300) {
  fc.assert(fc.property(arbitrary, check), { seed: 5672, numRuns: runs });
}

export const UUID = '00112233445566778899aabbccddeeff';
