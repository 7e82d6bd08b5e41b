// Loaded before a run of the tests, to give lib/ the modules that the browser build gives it.

const Module = require('node:module');
const { STAND_INS } = require('../../browser/stand_ins');

const resolve = Module._resolveFilename;
Module._resolveFilename = function (...args) {
  const path = resolve.apply(this, args);
  return STAND_INS.get(path) ?? path;
};
