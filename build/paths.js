// Writes the small files that lead from a path which programs import to the entry point behind it.

const { mkdirSync, writeFileSync } = require('node:fs');
const { dirname, relative } = require('node:path/posix');
const { exports: exported } = require('../package.json');
const { ALIASES } = require('./entries');

/** Makes `path` give what `target` does, or one `member` of that. */
function forward(path, target, member) {
  const module = require(`../${target}`);
  const value = member ? module[member] : module;
  const specifier = relative(dirname(path), target).replace(/^(?!\.)/, './');
  mkdirSync(dirname(path), { recursive: true });
  // The second line never runs: Node.js reads it to learn which names an ES module may import.
  writeFileSync(
    path,
    `module.exports = require('${specifier}')${member ? `.${member}` : ''};
0 && (module.exports = { ${Object.keys(value).filter((name) => name !== 'default')} });
`,
  );
}

for (const [name, entry] of Object.entries(ALIASES)) forward(`dist/lib/${name}.js`, `dist/${entry}.js`, name);
forward('dist/lib/container.js', 'dist/index.js');

// Jest 27 and webpack 4 ignore `exports`, and look for a file at the path that a program names.
for (const [path, target] of Object.entries(exported)) {
  if (/^\.\/(lib\/)?\w+$/.test(path)) forward(`${path}.js`, target.default ?? target);
}
