import { expect } from 'chai';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../examples/program';
import { compile, installed, printed, project, tarball, version_of, with_package } from './support';

const NODE10 = { module: 'commonjs', moduleResolution: 'node10', ignoreDeprecations: '6.0' };
const NODE16 = { module: 'node16' };
const BUNDLER = { module: 'preserve', moduleResolution: 'bundler' };

/** Compiles each program as CommonJS and as an ES module, beside one that uses `require`. */
function check(programs, options) {
  const folder = installed();
  const files = programs.flatMap((name) => {
    copyFileSync(join(folder, `${name}.ts`), join(folder, `${name}.mts`));
    return [`${name}.ts`, `${name}.mts`];
  });
  return compile(folder, [...files, 'required.cts'], { noEmit: true, ...options });
}

describe('the declarations', () => {
  for (const [resolution, options] of Object.entries({ node10: NODE10, node16: NODE16, bundler: BUNDLER })) {
    it(`compile with no platform's types, under ${resolution} resolution`, async () => {
      expect(await check(['portable', 'without_node'], options)).to.eql(printed());
    });

    it(`compile with Node's types, under ${resolution} resolution`, async () => {
      expect(await check(['portable', 'with_node'], { ...options, types: ['node'] })).to.eql(printed());
    });
  }

  it("compile with the DOM's types", async () => {
    const options = { ...BUNDLER, lib: ['es2022', 'dom'], customConditions: ['browser'] };
    expect(await check(['portable', 'without_node'], options)).to.eql(printed());
  });

  it('type what `require` gives in JavaScript', async () => {
    const options = { ...NODE16, types: ['node'], checkJs: true, noEmit: true, skipLibCheck: true };
    expect(await compile(installed(), ['hello_world.cjs'], options)).to.eql(printed());
  });
});

describe('the oldest TypeScript that the manual names', () => {
  let folder;

  before(() => {
    const [, version] = /TypeScript (\d\.\d) or later/.exec(
      readFileSync(join(ROOT, 'docs/reference/tools.md'), 'utf8'),
    );
    folder = with_package({ typescript: `~${version}.0`, '@types/node': '18.11.9' });
    copyFileSync(join(folder, 'portable.ts'), join(folder, 'portable.mts'));
  });

  const check_oldest = (files, options) =>
    compile(
      folder,
      files,
      { noEmit: true, esModuleInterop: true, ...options },
      join(folder, 'node_modules/.bin/tsc'),
    );

  it("compiles the declarations with no platform's types", async () => {
    expect(await check_oldest(['portable.ts', 'portable.mts', 'required.cts'], NODE16)).to.eql(printed());
  });

  it('compiles them with the Node.js types of its day', async () => {
    const options = { module: 'commonjs', types: ['node'] };
    expect(await check_oldest(['portable.ts', 'with_node.ts', 'with_broker.ts'], options)).to.eql(printed());
  });
});

describe("a program written for rhea's typings", () => {
  for (const library of ['rhea', 'amqp-reactor']) {
    it(`compiles against ${library}`, async () => {
      const rhea = library === 'rhea' ? version_of('rhea') : `file:${tarball()}`;
      const types = Object.fromEntries(
        ['@types/node', '@types/debug'].map((name) => [name, version_of(name)]),
      );
      const folder = project({ dependencies: { rhea, ...types } });
      copyFileSync(join(folder, 'written_for_rhea.ts'), join(folder, 'written_for_rhea.mts'));
      const files = ['written_for_rhea.ts', 'written_for_rhea.mts'];
      expect(await compile(folder, files, { ...NODE16, types: ['node'], noEmit: true })).to.eql(printed());
    });
  }
});
