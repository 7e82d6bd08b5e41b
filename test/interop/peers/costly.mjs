// Encoded messages whose elements cost far more to hold than to send, each by its count of repeats.

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const repeat = (text, count) => Buffer.alloc(hex(text).length * count, hex(text));

function list_of(element) {
  return (count) => {
    const elements = repeat(element, count);
    const head = hex('005377 d0 00000000 00000000');
    head.writeUInt32BE(4 + elements.length, 4);
    head.writeUInt32BE(count, 8);
    return Buffer.concat([head, elements]);
  };
}

/** For each kind, how many elements one repeat counts as, and what makes the message. */
export const COSTLY = {
  nulls: [1, list_of('40')],
  'empty lists': [1, list_of('45')],
  'empty maps': [1, list_of('c10100')],
  'empty binaries': [1, list_of('a000')],
  'nested lists': [4, list_of('c00801 c00501 c00201 45')],
  'nested arrays': [4, list_of('e00a01 e00701 e00401 a00100')],
  descriptors: [3, list_of('0040 0040 40')],
  'maps with a numeric key': [3, list_of('c10502 6003e8 40')],
  'empty data sections': [1, (count) => repeat('005375 a000', count)],
  'empty sequence sections': [1, (count) => repeat('005376 45', count)],
};
