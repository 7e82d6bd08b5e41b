const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const esbuild = require('rollup-plugin-esbuild').default;

function copy(...names) {
  return {
    name: 'copy',
    generateBundle() {
      for (const fileName of names)
        this.emitFile({ type: 'asset', fileName, source: readFileSync(join(__dirname, fileName)) });
    },
  };
}

// The page takes the library from its script tag, and imports only types from it.
module.exports = {
  input: join(__dirname, 'main.ts'),
  output: { dir: join(__dirname, '../../dist/console'), format: 'iife', entryFileNames: 'console.js' },
  plugins: [esbuild({ target: 'es2022' }), copy('index.html', 'console.css', 'icon.svg')],
};
