// A class declares a field with `= undefined` only for speed, so that all of its objects have one shape.

const UNDEFINED_FIELD = /^( {2}(?:private |protected )?\w+: .*)( = undefined);$/gm;

/** TypeScript source with spaces in the place of those values, which keeps every position. */
exports.without_undefined_fields = (source) =>
  source.replace(UNDEFINED_FIELD, (_, field, value) => `${field}${' '.repeat(value.length)};`);
