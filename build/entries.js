/**
 * Each becomes `dist/NAME.js` and `dist/NAME.d.ts`, from the module of lib/ beside it.
 * A public one also needs its line in the `exports` of package.json.
 */
exports.ENTRIES = {
  index: 'index',
  codec: 'codec/index',
  broker: 'broker/index',
  opentelemetry: 'opentelemetry/index',
  rhea_modules: 'rhea_modules',
  'lib/eventTypes': 'compat/event_names',
  'lib/util': 'compat/util',
};

/** Each becomes an executable `dist/NAME.js`, for the `bin` of package.json. */
exports.COMMANDS = { cli: 'cli/main' };

/** As in rhea, `lib/NAME.js` is one value: the export of that name of the entry point beside it. */
exports.ALIASES = {
  filter: 'index',
  message: 'index',
  sasl: 'index',
  types: 'index',
  connection: 'rhea_modules',
  errors: 'rhea_modules',
  link: 'rhea_modules',
  session: 'rhea_modules',
  ws: 'rhea_modules',
};
