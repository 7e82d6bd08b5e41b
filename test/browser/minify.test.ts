import { expect } from 'chai';
import { runInNewContext } from 'node:vm';
import { parseAst } from 'rollup/parseAst';
import { read_statements } from '../../browser/minify/statements';

/** Runs the statements as far from their first order as `follows` allows: the latest that may go, goes. */
function run_backwards(code) {
  const left = new Set<any>(read_statements(parseAst(code).body, code).reverse());
  let reordered = '';
  while (left.size > 0) {
    const next = [...left].find(({ follows }) => [...follows].every((each) => !left.has(each)));
    left.delete(next);
    reordered += code.slice(next.node.start, next.node.end);
  }
  return { reordered, result: runInNewContext(`${reordered};result`) };
}

describe("the order of the script's statements", () => {
  const scripts = {
    'a class after its base': 'class A{n(){return 7}}class B extends A{}const result=new B().n();',
    'a call after what it reaches':
      'const n=7;class A{n(){return n}}function f(){return new A().n()}const result=f();',
    'a read after a write': 'const box={};function fill(){box.n=7}fill();const result=box.n;',
    'a read before a write': 'let n=7;const result=n;n=8;',
    'a read of a variable after its assignment': 'let n=6;n=7;const result=n;',
    'a static field after its value': 'const n=7;class A{static n=n}const result=A.n;',
    'a static block after what it calls':
      'const n=7;class A{static m(){return n}static{this.n=this.m()}}const result=A.n;',
    'a callback after what it uses': 'const n=7;const [result]=[0].map(()=>n);',
    'a shorthand property after its variable': 'const n=7;const box={n};const result=box.n;',
    'a write through an alias before a read': 'const box={};const alias=box;alias.n=7;const result=box.n;',
  };
  for (const [name, code] of Object.entries(scripts)) {
    it(`keeps ${name}`, () => expect(run_backwards(code).result).to.equal(7));
  }

  it('is free where nothing is evaluated', () => {
    const { reordered } = run_backwards('const result=7;class A{n(){return result}}');
    expect(reordered).to.equal('class A{n(){return result}}const result=7;');
  });
});
