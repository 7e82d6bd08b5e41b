import { expect } from 'chai';
import fc from 'fast-check';
import { EventEmitter as NodeEmitter } from 'node:events';
import { EventEmitter } from '../../browser/events';

const NAMES = ['a', 'b', 'error'];
const operation = fc.tuple(
  fc.constantFrom(
    ...'on addListener prependListener once prependOnceListener off removeListener'.split(' '),
    ...'removeAllListeners emit emit emit'.split(' '),
  ),
  fc.constantFrom(...NAMES),
  fc.nat(3),
);

/** All that can be seen as `operations` run. Each call of a listener runs the next of them. */
function history(emitter, operations) {
  const seen = [];
  const left = [...operations];
  const listeners = [0, 1, 2, 3].map(
    (number) =>
      function (...args) {
        seen.push([number, this === emitter, ...args]);
        step();
      },
  );
  function step() {
    if (left.length === 0) return;
    const [method, name, number] = left.shift();
    try {
      const result = emitter[method](name, method === 'emit' ? new Error(number) : listeners[number]);
      seen.push(result === emitter || result);
    } catch (error) {
      seen.push(error.message);
    }
    seen.push(emitter.eventNames(), emitter.listenerCount(name));
    seen.push(emitter.listeners(name).map((listener) => listeners.indexOf(listener)));
  }
  emitter.setMaxListeners(0);
  emitter.on('newListener', (name, listener) => seen.push(['new', name, listeners.indexOf(listener)]));
  emitter.on('removeListener', (name) => seen.push(['removed', name]));
  while (left.length > 0) step();
  return [seen, emitter.getMaxListeners(), emitter.removeAllListeners('newListener').eventNames()];
}

describe("the browser's emitter", () => {
  it("does what Node's does, also from within a listener", () => {
    fc.assert(
      fc.property(fc.array(operation, { maxLength: 40, size: 'max' }), (operations) => {
        expect(history(new EventEmitter(), operations)).to.eql(history(new NodeEmitter(), operations));
      }),
      { seed: 1, numRuns: 500 },
    );
  });

  it('removes the listeners of every event', () => {
    const removed = [];
    const emitter = new EventEmitter()
      .on('removeListener', (name) => removed.push(name))
      .on('a', () => {})
      .once('b', () => {});
    expect(emitter.removeAllListeners().eventNames()).to.eql([]);
    expect(removed).to.eql(['a', 'b']);
  });

  it('takes only functions', () => {
    for (const method of ['on', 'once', 'off'])
      expect(() => new EventEmitter()[method]('a')).to.throw(TypeError);
  });
});
