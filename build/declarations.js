// Writes the declarations of the entry points, on top of those that tsc has put in dist/types/.

const { readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { dirname, relative } = require('node:path/posix');
const ts = require('typescript');
const { ALIASES, ENTRIES } = require('./entries');

// Where tsc infers a type, it spells out this default argument, which TypeScript knows only from 5.7.
for (const name of readdirSync('dist/types', { recursive: true }).filter((name) => name.endsWith('.d.ts'))) {
  const path = `dist/types/${name}`;
  writeFileSync(path, readFileSync(path, 'utf8').replaceAll('<ArrayBufferLike>', ''));
}

const { index, ...others } = ENTRIES;
const main = `dist/types/${index}.d.ts`;
const program = ts.createProgram([main], { noLib: true, types: [] });
const checker = program.getTypeChecker();

/** Every export of the main entry but the default, whether of a value or of a type. */
const symbols = checker
  .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(main)))
  .filter(({ name }) => name !== 'default');
const names = symbols.map(({ name }) => name);

/** Declares the type of an export again, with no value. An export that is only a value gives nothing. */
function type_alias(symbol) {
  const { name } = symbol;
  const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  if (!(target.flags & ts.SymbolFlags.Type)) return [];
  const parameters = target.declarations.find((each) => each.typeParameters)?.typeParameters;
  const list = (text_of) => (parameters ? `<${parameters.map(text_of).join(', ')}>` : '');
  const alias = `type ${name}${list((each) => each.getText())} = api.${name}${list((each) => each.name.text)};`;
  if (!(target.flags & ts.SymbolFlags.Enum)) return [alias];
  const members = [...target.exports.keys()].map((member) => `type ${member} = api.${name}.${member};`);
  return [alias, `namespace ${name} { ${members.join(' ')} }`];
}

/** In `text`, `~/` stands for dist/types/. */
function write(name, text) {
  const path = `dist/${name}`;
  const to = (target) => relative(dirname(path), target).replace(/^(?!\.)/, './');
  const body = text.replaceAll('~/', `${to('dist/types')}/`);
  writeFileSync(path, `import '${to('typings/additions.js')}';\n${body}\n`);
}

// The default import is a container and also a namespace of types. A constant merges only with a
// namespace that holds no values, so each type is declared again in it.
write(
  'default.d.ts',
  `import type * as api from '~/${index}.js';
declare const container: api.Container;
declare namespace container {
  ${symbols.flatMap(type_alias).join('\n  ')}
}
export { container };`,
);

// `require` gives a container that is also a namespace. Only a class can merge with a namespace that
// has values and still inherit members, so it is declared as one that cannot be instantiated.
write(
  'index.d.ts',
  `import { container as instance } from './default.js';
import { ${names.join(', ')} } from '~/${index}.js';
declare const base: Container & (abstract new () => object);
declare abstract class container extends base {}
declare namespace container {
  export { instance as default, ${names.join(', ')} };
}
export = container;`,
);

write(
  'index.d.mts',
  `export * from '~/${index}.js';
export { container as default } from './default.js';`,
);

for (const [name, source] of Object.entries(others)) write(`${name}.d.ts`, `export * from '~/${source}.js';`);
for (const [name, entry] of Object.entries(ALIASES))
  write(`lib/${name}.d.ts`, `import { ${name} } from '~/${ENTRIES[entry]}.js';\nexport = ${name};`);
write('lib/container.d.ts', "import container = require('../index.js');\nexport = container;");
write('rhea-umd.d.ts', "import container = require('./index.js');\nexport = container;");
