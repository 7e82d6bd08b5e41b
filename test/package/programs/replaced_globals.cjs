// Runs the scenarios with some of the platform replaced, either before the package is loaded or after.

const { run_all } = require('./scenarios.cjs');

const REPLACEMENTS = {
  // Node's own sockets need the real `nextTick`.
  sinon: () => require('sinon').useFakeTimers({ toNotFake: ['nextTick'] }),
  'node:test': () => require('node:test').mock.timers.enable(),
  'zone.js': () => require('zone.js/node'),
  Bluebird: () => (globalThis.Promise = require('bluebird')),
};

const [replacement, when] = process.argv.slice(2);
if (when === 'before') REPLACEMENTS[replacement]();
const entries = [require('amqp-reactor'), require('amqp-reactor/broker')];
if (when === 'after') REPLACEMENTS[replacement]();
run_all(...entries);
