import { expect } from 'chai';
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../examples/program';
import { blocks_of, FENCE, files_in, read } from './pages';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'examples/README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => join('docs', name)),
];

/** What the compiler says of these blocks and files, given the declarations in dist/. */
function type_errors(blocks, files) {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson({ ...config.compilerOptions, checkJs: true }, ROOT);
  const code = new Map(blocks.map(({ path, code }) => [path, code]));
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => code.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...code.keys(), ...files], options, host);
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host);
}

const prose_of = (page) => read(page).replace(FENCE, '');

function anchors_of(page) {
  return [...prose_of(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function resolves(page, link) {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return existsSync(join(ROOT, target)) && (!anchor || anchors_of(target).includes(anchor));
}

describe('the docs', () => {
  it('have code that compiles against the built declarations', () => {
    const blocks = PAGES.flatMap(blocks_of);
    expect(blocks).to.not.be.empty;
    expect(type_errors(blocks, [join(__dirname, 'ambient.d.ts')])).to.equal('');
  }).timeout(60_000);

  it('link only to files and headings that exist', () => {
    const links = PAGES.flatMap((page) =>
      [...prose_of(page).matchAll(/\]\((?!\w+:)([^)]+)\)/g)].map(([, link]) => [page, link]),
    );
    expect(links).to.not.be.empty;
    expect(links.filter(([page, link]) => !resolves(page, link))).to.eql([]);
  });

  it('list every page in their index', () => {
    const pages = PAGES.filter((page) => page.startsWith('docs/') && page !== 'docs/README.md');
    const index = read('docs/README.md');
    expect(pages.filter((page) => !index.includes(`](${page.slice('docs/'.length)})`))).to.eql([]);
  });

  it('list every example', () => {
    for (const path of files_in('examples', '.mjs')) {
      expect(read('examples/README.md')).to.include(`](${path.slice('examples/'.length)})`);
    }
  });
});
