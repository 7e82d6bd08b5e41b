const { chmodSync, readFileSync, rmSync } = require('node:fs');
const esbuild = require('rollup-plugin-esbuild').default;
const browser = require('./browser/rollup.config');
const { chunk_file_name } = require('./build/chunk_names');
const { COMMANDS, ENTRIES } = require('./build/entries');
const { inline_constants } = require('./build/inline_constants');
const { dependencies } = require('./package.json');

/**
 * `require` gives the default container itself, as rhea's does, with the named exports on it. The
 * ES module only wraps that, so that both give the same instance.
 */
function container_as_module() {
  return {
    name: 'container-as-module',
    buildStart: () => rmSync('dist', { recursive: true, force: true }),
    footer: (chunk) =>
      chunk.fileName === 'index.js' ? 'module.exports = Object.assign(exports.default, exports);' : '',
    generateBundle(_, bundle) {
      const names = bundle['index.js'].exports.filter((name) => name !== 'default').join(', ');
      const emit = (fileName, ...lines) =>
        this.emitFile({ type: 'asset', fileName, source: `${lines.join('\n')}\n` });
      emit(
        'index.mjs',
        "import container from './index.js';",
        'export default container;',
        `export const { ${names} } = container;`,
      );
    },
  };
}

/**
 * The build of jsonc-parser that Node.js can load hides its imports from bundlers, so an application's
 * single-file bundle would lack them. What we use of its ES modules is built in, under its licence.
 */
function built_in_jsonc() {
  const is_jsonc = (id) => /[\\/]jsonc-parser[\\/]/.test(id);
  const licence = readFileSync(require.resolve('jsonc-parser/LICENSE.md'), 'utf8');
  return {
    name: 'built-in-jsonc',
    resolveId: (source) =>
      source === 'jsonc-parser' ? require.resolve('jsonc-parser/lib/esm/main.js') : null,
    transform: (_, id) => (is_jsonc(id) ? { moduleSideEffects: false } : null),
    banner: (chunk) => (chunk.moduleIds.some(is_jsonc) ? `/*! Includes jsonc-parser.\n${licence}*/` : ''),
  };
}

function executables() {
  return {
    name: 'executables',
    writeBundle() {
      for (const name of Object.keys(COMMANDS)) chmodSync(`dist/${name}.js`, 0o755);
    },
  };
}

const node = {
  input: Object.fromEntries(
    Object.entries({ ...ENTRIES, ...COMMANDS }).map(([name, source]) => [name, `lib/${source}.ts`]),
  ),
  external: [/^node:/, ...Object.keys(dependencies)],
  output: {
    dir: 'dist',
    format: 'cjs',
    exports: 'named',
    esModule: false,
    chunkFileNames: chunk_file_name,
    sourcemap: true,
  },
  plugins: [
    esbuild({ target: 'es2022' }),
    inline_constants(),
    container_as_module(),
    built_in_jsonc(),
    executables(),
  ],
};

// The build for Node.js comes first, since it empties dist/.
module.exports = [node, ...browser, require('./browser/console/rollup.config')];
