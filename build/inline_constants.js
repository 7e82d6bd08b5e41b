// Replaces each use of a named constant with its value. Without this, a constant from another built file
// would be a property load on every message, and V8 makes a jump table only of a `switch` over literals.

const { join } = require('node:path');
const { transform } = require('esbuild');
const tsx = require('tsx/cjs/api');

/** The modules of lib/ that export only numbers and booleans. */
const CONSTANT_MODULES = ['codec/descriptors', 'codec/link_modes', 'codec/typecodes', 'quantities'];

/** The expressions by which an import's specifier reaches constants, each with the text of its value. */
function replacements({ type, local, imported }, constants) {
  if (type === 'ImportSpecifier') return [[local.name, String(constants[imported.name])]];
  return Object.entries(constants).map(([name, value]) => [`${local.name}.${name}`, String(value)]);
}

/** A Rollup plugin. It reads JavaScript, so it must come after the plugin that compiles TypeScript. */
exports.inline_constants = () => {
  const paths = CONSTANT_MODULES.map((name) => join(__dirname, '../lib', name));
  const modules = new Map(paths.map((path) => [path, tsx.require(`${path}.ts`, __filename)]));
  return {
    name: 'inline-constants',
    async transform(code, id) {
      const { body } = this.parse(code);
      const exported = body.flatMap((node) =>
        node.type === 'ExportNamedDeclaration' ? node.specifiers : [],
      );
      const is_exported = ({ local }) => exported.some((each) => each.local.name === local.name);
      const define = {};
      let imports = '';
      for (const { type, source, specifiers, start, end } of body) {
        const constants = type === 'ImportDeclaration' && modules.get(join(id, '..', source.value));
        // A name that the module exports again must stay declared.
        if (!constants || specifiers.some(is_exported)) continue;
        Object.assign(define, Object.fromEntries(specifiers.flatMap((s) => replacements(s, constants))));
        // esbuild replaces only undeclared names, so the import is blanked, which keeps every position.
        const statement = code.slice(start, end);
        code = code.slice(0, start) + statement.replace(/./g, ' ') + code.slice(end);
        imports += statement;
      }
      if (!imports) return null;
      const inlined = await transform(code, { define, sourcemap: true, sourcefile: id });
      // The imports return for any use that was not replaced, such as that of a whole namespace.
      return { code: inlined.code + imports, map: inlined.map };
    },
  };
};
