import { expect } from 'chai';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile, installed, printed } from './support';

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
