// Writes the declarations of the entry points, on top of those that tsc has put in dist/types/.

const { writeFileSync } = require('node:fs');
const { dirname, relative } = require('node:path/posix');
const ts = require('typescript');
const { ALIASES, ENTRIES } = require('./entries');

/** Every name that a module exports, whether of a value or of a type. */
function exports_of(path) {
  const program = ts.createProgram([path], { noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const module = checker.getSymbolAtLocation(program.getSourceFile(path));
  return checker.getExportsOfModule(module).map(({ name }) => name);
}

/** In `text`, `~/` stands for dist/types/. */
function write(name, text) {
  const path = `dist/${name}`;
  const to = (target) => relative(dirname(path), target).replace(/^(?!\.)/, './');
  const body = text.replaceAll('~/', `${to('dist/types')}/`);
  writeFileSync(path, `import '${to('typings/additions.js')}';\n${body}\n`);
}

const { index, ...others } = ENTRIES;
const names = exports_of(`dist/types/${index}.d.ts`).filter((name) => name !== 'default');

// `require` gives a container that is also a namespace. Only a class can merge with a namespace that
// has values and still inherit members, so it is declared as one that cannot be instantiated.
write(
  'index.d.ts',
  `import { default as instance, ${names.join(', ')} } from '~/${index}.js';
declare const base: Container & (abstract new () => object);
declare abstract class container extends base {}
declare namespace container {
  export { instance as default, ${names.join(', ')} };
}
export = container;`,
);

write(
  'index.d.mts',
  `import type { Container } from '~/${index}.js';
export * from '~/${index}.js';
declare const container: Container;
export default container;`,
);

for (const [name, source] of Object.entries(others)) write(`${name}.d.ts`, `export * from '~/${source}.js';`);
for (const name of ALIASES)
  write(`lib/${name}.d.ts`, `import { ${name} } from '~/${index}.js';\nexport = ${name};`);
