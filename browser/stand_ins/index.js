// Each TypeScript file below this folder takes the place, in the browser build, of the file at the same path
// in lib/. The one in lib/ is written for speed and this one for size, and both must behave the same.

const { readdirSync } = require('node:fs');
const { join } = require('node:path');

/** The path of each stand-in, by the path of the module that it replaces. */
exports.STAND_INS = new Map(
  readdirSync(__dirname, { recursive: true })
    .filter((path) => path.endsWith('.ts'))
    .map((path) => [join(__dirname, '../../lib', path), join(__dirname, path)]),
);
