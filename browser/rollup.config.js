const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const esbuild = require('rollup-plugin-esbuild').default;
const { inline_constants } = require('../build/inline_constants');
const { minify } = require('./minify');
const { STAND_INS } = require('./stand_ins');
const { without_undefined_fields } = require('./undefined_fields');

const path_of = (name) => join(__dirname, '..', name);

function browser_modules(more_swaps) {
  const swaps = new Map([
    [path_of('lib/platform.ts'), path_of('browser/platform.ts')],
    ...STAND_INS,
    ...more_swaps,
  ]);
  return {
    name: 'browser-modules',
    resolveId: (source, importer) => importer && swaps.get(join(importer, '..', `${source}.ts`)),
    transform: (source) => ({ code: without_undefined_fields(source), map: null }),
  };
}

/** For bundlers: `require` gives the default container itself, and the same one as `import`. */
function container_as_module() {
  const source = `const api = require('./amqp-reactor.mjs');
module.exports = Object.assign(api.default, api);
`;
  return {
    name: 'container-as-module',
    generateBundle() {
      this.emitFile({ type: 'asset', fileName: 'index.cjs', source });
    },
  };
}

const GLOBAL = 'amqp_reactor';

/** The script again, under the names of rhea's scripts, giving the container as each of those does. */
function rhea_scripts() {
  const by_require = `((container, earlier) => {
  globalThis.require = (name) => {
    if (name === 'rhea') return container;
    if (earlier) return earlier(name);
    throw new Error(\`Cannot find module '\${name}'\`);
  };
})(${GLOBAL}, globalThis.require);`;
  const universal = `if (typeof module === 'object' && module.exports) module.exports = ${GLOBAL};
else if (typeof define === 'function' && define.amd) define([], () => ${GLOBAL});
else globalThis.rheaUmd = ${GLOBAL};`;
  const endings = { 'rhea.js': by_require, 'rhea.min.js': by_require, 'rhea-umd.js': universal };
  return {
    name: 'rhea-scripts',
    writeBundle(_, bundle) {
      const script = bundle['amqp-reactor.min.js'].code.replace(/^\/\/# sourceMappingURL=.*\n?/m, '');
      for (const [name, ending] of Object.entries(endings)) {
        writeFileSync(path_of(`dist/${name}`), `(() => {\n${script}${ending}\n})();\n`);
      }
    },
  };
}

function build(input, output, swaps = []) {
  return {
    input,
    output: {
      dir: path_of('dist/browser'),
      sourcemap: true,
      generatedCode: { preset: 'es2015', symbols: false },
      freeze: false,
      ...output,
    },
    plugins: [
      browser_modules(swaps),
      esbuild({ target: 'es2022', tsconfig: path_of('tsconfig.json') }),
      inline_constants(),
    ],
    // An import that is not found, such as one of Node's modules, must not be left for the page to load.
    onwarn(warning, warn) {
      if (warning.code === 'UNRESOLVED_IMPORT') throw new Error(warning.message);
      warn(warning);
    },
  };
}

const script = (entryFileNames, plugins, swaps) =>
  build(path_of('browser/global.ts'), { format: 'iife', name: GLOBAL, entryFileNames, plugins }, swaps);

module.exports = [
  build(
    { 'amqp-reactor': path_of('browser/index.ts'), codec: path_of('lib/codec/index.ts') },
    { entryFileNames: '[name].mjs', chunkFileNames: 'shared.mjs', plugins: [container_as_module()] },
  ),
  script(
    'amqp-reactor.min.js',
    [...minify(true), rhea_scripts()],
    [[path_of('lib/full_build.ts'), path_of('browser/compact_build.ts')]],
  ),
  script('amqp-reactor.full.min.js', minify(false)),
];
