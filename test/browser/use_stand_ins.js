// Loaded before a run of the tests, to change lib/ as the browser build does, apart from its platform.

const assert = require('node:assert');
const fs = require('node:fs');
const Module = require('node:module');
const { join } = require('node:path');
const { STAND_INS } = require('../../browser/stand_ins');
const { without_undefined_fields } = require('../../browser/undefined_fields');

const resolve = Module._resolveFilename;
Module._resolveFilename = function (...args) {
  const path = resolve.apply(this, args);
  return STAND_INS.get(path) ?? path;
};

const LIB = join(__dirname, '../../lib/');
const read = fs.readFileSync;
fs.readFileSync = (path, options) =>
  String(path).startsWith(LIB) ? without_undefined_fields(read(path, 'utf8')) : read(path, options);

// Both changes rest on how tsx loads a module. If they had no effect, every test would still pass.
exports.mochaGlobalSetup = () => {
  const { Transfer } = require('../../lib/engine/framing/performatives');
  const { EngineDelivery } = require('../../lib/engine/delivery');
  assert(!('handle' in new Transfer()), 'the stand-ins are not in use');
  assert(!('state' in new EngineDelivery()), 'undefined fields are still set');
};
