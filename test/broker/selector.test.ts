import { expect } from 'chai';
import { compile_selector, SelectorError } from '../../lib/broker/selector';
import { rejection } from '../support/events';
import { filter, types } from '../../lib';
import { started } from './support';

const HEAD = {
  durable: true,
  subject: 'order',
  correlation_id: 'c',
  creation_time: new Date(5),
  application_properties: {
    n: 7,
    x: 2.5,
    s: "it's",
    yes: true,
    bytes: Buffer.of(1),
    'a-b': '5%',
    face: '😀',
  },
};

/** True, false, or null for unknown. */
function truth(text, head = HEAD) {
  if (compile_selector(text)(head)) return true;
  return compile_selector(`NOT (${text})`)(head) ? false : null;
}

describe('selectors', () => {
  for (const [expected, texts] of [
    [
      true,
      [
        'n = 7.0 and x < n',
        'n + 1 * 2 = 9',
        '-n = 0 - 7',
        'n / 2 = 3.5',
        'n = 0x7 AND 010 = 8 AND 7L = 7e0',
        "s = 'it''s'",
        'yes',
        'yes = TRUE',
        'TRUE OR FALSE AND FALSE',
        'NOT n = 8',
        'n BETWEEN 7 AND 8',
        'n NOT BETWEEN 1 AND 6',
        "s IN ('a', 'it''s')",
        "s NOT IN ('a')",
        "s LIKE 'i_%s'",
        `"a-b" LIKE '5!%' ESCAPE '!'`,
        "face LIKE '_'",
        'gone IS NULL',
        'N IS NULL',
        'toString IS NULL',
        'bytes IS NOT NULL',
        'gone = 1 OR yes',
        "JMSDeliveryMode = 'PERSISTENT' AND JMSPriority = 4",
        "JMSType = 'order' AND JMSCorrelationID = 'c' AND JMSTimestamp = 5",
      ],
    ],
    [
      false,
      [
        "n = '7'",
        "n <> '7'",
        'yes = 1',
        "s > 'a'",
        'bytes <> 1',
        'bytes = bytes',
        's BETWEEN 1 AND 2',
        's NOT BETWEEN 1 AND 2',
        "s LIKE 'IT%'",
        "s LIKE 'i.*'",
        "n LIKE '7'",
        'gone = 1 AND FALSE',
        '9007199254740993 = 9007199254740992',
      ],
    ],
    [
      null,
      [
        'gone',
        'gone = gone',
        'gone <> 1',
        'gone + 1 > 0',
        'gone = 1 AND yes',
        'gone = 1 OR FALSE',
        "gone NOT IN ('a')",
        "s NOT IN ('a', NULL)",
        "gone NOT LIKE '%'",
        'gone NOT BETWEEN 1 AND 2',
        'n / 0 = 1',
      ],
    ],
  ]) {
    for (const text of texts)
      it(`find ${text} ${expected ?? 'unknown'}`, () => expect(truth(text)).to.equal(expected));
  }

  for (const [text, position] of [
    ['a =', 4],
    ["a = 'b", 5],
    ['a = 1 b', 7],
    ['(a = 1', 7],
    ['a ? 1', 3],
    ['a NOT 1', 7],
    ['a IN ()', 7],
    ['a LIKE b', 8],
    ["a LIKE 'b' ESCAPE 'cd'", 19],
    ["a LIKE 'b!' ESCAPE '!'", 8],
    ['a = 1.5L', 5],
    ['a + 1', 6],
    ["'a' OR b", 5],
    ['NOT (1)', 8],
  ]) {
    it(`refuse ${text} at ${position}`, () => {
      expect(() => compile_selector(text)).to.throw(SelectorError, `at position ${position}:`);
    });
  }

  it('are bounded in length and nesting', () => {
    expect(() => compile_selector('a'.repeat(4097))).to.throw(SelectorError, 'longer than 4096');
    for (const opener of ['(', 'NOT ', '-'])
      expect(() => compile_selector(opener.repeat(1000))).to.throw(SelectorError, 'nests deeper');
    expect(truth(`${'1+'.repeat(2000)}1 = 2001`)).to.equal(true);
  });

  it('give up as unknown on text that takes too many steps', () => {
    const head = { application_properties: { a: 'a'.repeat(1e6) + 'a', b: 'a'.repeat(1e6) + 'b' } };
    expect(truth(`a LIKE '${'%a'.repeat(100)}b'`, head)).to.equal(null);
    expect(truth(`a IN (${'b,'.repeat(2000)}b)`, head)).to.equal(null);
    expect(truth("a <> b AND a LIKE 'aa%'", head)).to.equal(true);
  });

  it('refuse the attach when malformed', async () => {
    const { connect } = await started();
    const error = await rejection(
      connect()
        .open_receiver({ source: { address: 'q', filter: filter.selector('a = = 1') } })
        .opened(),
    );
    expect(error.condition).to.equal('amqp:invalid-field');
    expect(error.message).to.include('position 5');
  });

  it('compare a long exactly', async () => {
    const connection = (await started()).connect();
    const sender = connection.open_sender('q');
    for (const n of [2n ** 60n, 2n ** 60n + 1n])
      await sender.deliver({ body: `${n}`, application_properties: { n: types.wrap_long(n) } });
    const source = { address: 'q', filter: filter.selector(`n = ${2n ** 60n + 1n}`) };
    expect((await connection.open_consumer({ source }).receive()).message.body).to.equal(`${2n ** 60n + 1n}`);
  });
});
