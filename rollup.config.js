const { chmodSync, rmSync, writeFileSync } = require('node:fs');
const esbuild = require('rollup-plugin-esbuild').default;
const browser = require('./browser/rollup.config');
const { ALIASES, COMMANDS, ENTRIES } = require('./build/entries');
const { name: package_name, dependencies } = require('./package.json');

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
 * An alias asks for the package by name, so that a bundler picks the same build as for the main entry.
 * Its second line never runs: Node.js reads it to learn which names an ES module may import.
 */
function aliases() {
  return {
    name: 'aliases',
    writeBundle() {
      const main = require('./dist/index.js');
      for (const name of ALIASES) {
        const members = Object.keys(main[name]).join(', ');
        writeFileSync(
          `dist/lib/${name}.js`,
          `module.exports = require('${package_name}').${name};\n0 && (module.exports = { ${members} });\n`,
        );
      }
    },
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
    chunkFileNames: 'shared/[name].js',
    sourcemap: true,
  },
  plugins: [esbuild({ target: 'es2022' }), container_as_module(), aliases(), executables()],
};

// The build for Node.js comes first, since it empties dist/.
module.exports = [node, ...browser, require('./browser/console/rollup.config')];
