// Finds the property names that a minifier may shorten without anyone being able to tell.

const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const ts = require('typescript');

const is_member = (node) =>
  ts.isClassElement(node) ||
  ts.isTypeElement(node) ||
  ts.isObjectLiteralElement(node) ||
  ts.isParameterPropertyDeclaration(node, node.parent);

/**
 * The names that the TypeScript in `folder` declares `private` and uses in no other way: not for a member
 * that is not private, nor on anything but `this`, nor as a string.
 */
function private_names(folder) {
  const declared = new Set();
  const exposed = new Set();

  function visit(node) {
    if (is_member(node)) {
      const is_private = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private;
      (is_private ? declared : exposed).add(node.name?.text);
    } else if (ts.isPropertyAccessExpression(node)) {
      if (node.expression.kind !== ts.SyntaxKind.ThisKeyword) exposed.add(node.name.text);
    } else if (ts.isStringLiteralLike(node)) {
      exposed.add(node.text);
    }
    ts.forEachChild(node, visit);
  }

  for (const name of readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.ts'))) {
    visit(ts.createSourceFile(name, readFileSync(join(folder, name), 'utf8'), ts.ScriptTarget.Latest, true));
  }
  return [...declared].filter((name) => !exposed.has(name));
}

module.exports = { private_names };
