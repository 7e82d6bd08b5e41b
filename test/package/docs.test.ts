import { expect } from 'chai';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { FENCE } from '../docs/pages';
import { installed } from './support';

describe('the installed manual', () => {
  it('has every file that can be reached from its README', () => {
    const root = join(installed(), 'node_modules/amqp-reactor');
    const reached = new Set(['README.md']);
    for (const page of reached) {
      // That page is about the checkout, and links to the sources.
      if (!page.endsWith('.md') || page === 'CONTRIBUTING.md' || !existsSync(join(root, page))) continue;
      const prose = readFileSync(join(root, page), 'utf8').replace(FENCE, '');
      for (const [, path] of prose.matchAll(/\]\((?!\w+:)([^)#]+)/g)) reached.add(join(dirname(page), path));
    }
    expect(reached).to.include(join('docs/reference/api.md'));
    // A few pages cite the tests as their evidence, and those stay in the checkout.
    const wanted = [...reached].filter((path) => !path.startsWith('test'));
    expect(wanted.filter((path) => !existsSync(join(root, path)))).to.eql([]);
  });
});
