const { rmSync } = require('node:fs');
const esbuild = require('rollup-plugin-esbuild').default;

/**
 * `require` gives the default container itself, as rhea's does, with the named exports on it. The
 * ES module only wraps that, so that both give the same instance.
 */
function container_as_module() {
  return {
    name: 'container-as-module',
    buildStart: () => rmSync('dist', { recursive: true, force: true }),
    footer: (chunk) =>
      chunk.name === 'index' ? 'module.exports = Object.assign(exports.default, exports);' : '',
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
      emit(
        'index.d.mts',
        "import type { Container } from './types/index.js';",
        "export * from './types/index.js';",
        'declare const container: Container;',
        'export default container;',
      );
    },
  };
}

module.exports = {
  input: { index: 'lib/index.ts', codec: 'lib/codec/index.ts' },
  external: [/^node:/, 'debug', 'ws'],
  output: {
    dir: 'dist',
    format: 'cjs',
    exports: 'named',
    esModule: false,
    chunkFileNames: 'shared/[name].js',
    sourcemap: true,
  },
  plugins: [esbuild({ target: 'es2022' }), container_as_module()],
};
