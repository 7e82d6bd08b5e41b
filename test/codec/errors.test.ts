import { expect } from 'chai';
import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { error_text, ReactorError } from '../../lib/codec/errors';
import { connection_lost, LinkError, OutcomeUnknownError } from '../../lib/reactor/errors';

const refused = new AggregateError([new Error('refused by ::1'), new Error('refused by 127.0.0.1')]);
const circular = new Error('a');
circular.cause = new Error('b', { cause: circular });

describe('the text of an error', () => {
  for (const [what, thrown, text] of [
    ['gathered errors', refused, 'refused by ::1; refused by 127.0.0.1'],
    ['a chain of causes', new Error('a', { cause: new Error('b', { cause: 'c' }) }), 'a: b: c'],
    ['a cause that the message already tells', new Error('a (b)', { cause: new Error('b') }), 'a (b)'],
    ['the same failure twice', new AggregateError([new Error('b'), new Error('b')], 'all'), 'all: b'],
    ['a circle', circular, 'a: b'],
    ['another realm', runInNewContext('new AggregateError([new Error("a", { cause: 1 })])'), 'a: 1'],
    ['only a code', Object.assign(new Error(), { code: 'EPIPE' }), 'EPIPE'],
    ['only a name', new RangeError(), 'RangeError'],
    ['an AMQP error', { condition: 'amqp:not-found' }, 'amqp:not-found'],
    ['no error at all', undefined, 'undefined'],
    ['an object with no text', Object.create(null), 'an error with no text'],
    ['a cause that we withheld', new ReactorError('failed', undefined, { cause: 'hunter2' }), 'failed'],
  ]) {
    it(`is right for ${what}`, () => expect(error_text(thrown)).to.equal(text));
  }

  it('is short however long the chain of causes', () => {
    let error;
    for (let i = 0; i < 100_000; i++) error = { message: `<${i}>`, cause: error };
    expect(error_text(error).split(': ')).to.have.length(16);
  });

  it('reaches the errors of a connection and of its deliveries', () => {
    expect(new OutcomeUnknownError(connection_lost({}, refused)).message).to.equal(
      'outcome unknown: the connection failed: refused by ::1; refused by 127.0.0.1',
    );
  });
});

describe("an endpoint's error", () => {
  it('gives its endpoint to the application, and not to a logger', () => {
    const endpoint = { password: 'hunter2' };
    for (const [key, error] of Object.entries({
      connection: connection_lost(endpoint, refused),
      link: new LinkError({}, endpoint),
    })) {
      expect(error[key]).to.equal(endpoint);
      const copy = {};
      for (const name in error) copy[name] = error[name];
      expect(JSON.stringify([error, copy]) + inspect(error, { depth: 9 })).not.to.include('hunter2');
    }
  });
});
