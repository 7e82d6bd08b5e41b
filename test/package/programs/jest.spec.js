/* global jest, expect */

const { scenarios } = require('./scenarios.cjs');

const is_27 = require('jest/package.json').version.startsWith('27.');
const CLOCKS = {
  legacy: () => jest.useFakeTimers(is_27 ? 'legacy' : { legacyFakeTimers: true }),
  // Jest 28 throws when it tries to fake the `performance` of Node.js 19 and later.
  modern: () => jest.useFakeTimers(is_27 ? 'modern' : { doNotFake: ['performance'] }),
};

function load() {
  jest.resetModules();
  return [require('amqp-reactor'), require('amqp-reactor/broker')];
}

afterEach(() => void jest.useRealTimers());

for (const [name, scenario] of Object.entries(scenarios)) {
  it(`${name}, with real timers`, () => scenario(...load()));

  for (const [clock, install] of Object.entries(CLOCKS)) {
    it(`${name}, with ${clock} timers installed before loading`, () => {
      install();
      return scenario(...load());
    });

    it(`${name}, with ${clock} timers installed after loading`, () => {
      const entries = load();
      install();
      return scenario(...entries);
    });
  }
}

it('finds one library by every path', () => {
  const [amqp] = load();
  expect(require('amqp-reactor/lib/container')).toBe(amqp);
  expect(require('amqp-reactor/lib/filter.js')).toBe(amqp.filter);
  expect(require('amqp-reactor/lib/errors').ProtocolError).toBe(amqp.ProtocolError);
  expect(require('amqp-reactor/codec').types).toBe(amqp.types);
});
