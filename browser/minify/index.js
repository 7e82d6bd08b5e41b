// The plugins that make the script small. None renames a property.

const terser = require('@rollup/plugin-terser');
const { gzip_order } = require('./gzip_order');
const { read_statements } = require('./statements');

/** Terser is the better at inlining. It leaves names as they are and statements apart, for the next step. */
const simplify = () =>
  terser({
    ecma: 2022,
    mangle: false,
    compress: {
      passes: 3,
      unsafe_arrows: true,
      pure_getters: true,
      lhs_constants: false,
      join_vars: false,
      sequences: false,
    },
  });

/** Joins ranges of a line of code, with a source map that has a segment for each token. */
function join_ranges(line, ranges) {
  const segments = [];
  let code = '';
  for (const { start, end } of ranges) {
    const text = line.slice(start, end);
    for (const { index } of text.matchAll(/\w+|\W/g))
      segments.push([code.length + index, 0, 0, start + index]);
    code += text;
  }
  return { code, map: { mappings: [segments] } };
}

function reorder() {
  return {
    name: 'gzip-order',
    renderChunk(code) {
      // The script is one line: `var name = function () { 'use strict'; ...; return container }()`.
      const nodes = this.parse(code).body[0].declarations[0].init.callee.body.body.slice(1, -1);
      return join_ranges(code, [
        { start: 0, end: nodes[0].start },
        ...gzip_order(read_statements(nodes, code)).map(({ node }) => node),
        { start: nodes.at(-1).end, end: code.length },
      ]);
    },
  };
}

/** Oxc, which comes with Vite, is the better at choosing names. */
function shorten() {
  return {
    name: 'oxc',
    async renderChunk(source, { fileName }) {
      const { minify } = await import('vite');
      const options = { sourcemap: true, compress: { target: 'es2022', sequences: false } };
      const { code, map, errors } = await minify(fileName, source, options);
      if (errors.length > 0) this.error(errors[0].message);
      return { code, map };
    },
  };
}

/** Reordering takes several seconds, so it is only for the script that has a budget. */
module.exports = { minify: (has_budget) => [simplify(), has_budget && reorder(), shorten()] };
