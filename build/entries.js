/**
 * Each becomes `dist/NAME.js` and `dist/NAME.d.ts`, from the module of lib/ beside it.
 * A new one also needs its line in the `exports` of package.json.
 */
exports.ENTRIES = {
  index: 'index',
  codec: 'codec/index',
  broker: 'broker/index',
  'lib/util': 'compat/util',
};

/** Each becomes an executable `dist/NAME.js`, for the `bin` of package.json. */
exports.COMMANDS = { cli: 'cli/main' };

/** `lib/NAME.js` is the main entry's export of that name, as in rhea. */
exports.ALIASES = ['types', 'message'];
