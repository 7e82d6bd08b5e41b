// Finds the property names that a minifier may shorten without anyone being able to tell.

const { readdirSync, readFileSync } = require('node:fs');
const { join, sep } = require('node:path');
const ts = require('typescript');

/** Modules of which an application never holds an object, save for the names in its own types. */
const INNER = new RegExp(
  '^(engine/(?!limits)|codec/(sink|writer)|messaging/(body|fifo|inbox|pump|sections)|' +
    'reactor/(backoff|dialer|handshake|heartbeat|outlet|route|supervisor|wire))',
);
const NOT_IN_BROWSERS = /^(broker|cli|config)\//;

const is_member = (node) =>
  ts.isClassElement(node) || ts.isTypeElement(node) || ts.isParameterPropertyDeclaration(node, node.parent);

const is_internal = (node) => ts.getJSDocTags(node).some((tag) => tag.tagName.text === 'internal');

function is_hidden(member, file) {
  if (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.NonPublicAccessibilityModifier) return true;
  const owner = ts.isParameter(member) ? member.parent.parent : member.parent;
  const is_inner = INNER.test(file) && (ts.isClassLike(owner) || ts.isMethodSignature(member));
  return is_inner || is_internal(member) || is_internal(owner);
}

/**
 * The names that the TypeScript in `folder` gives only to members that are private, `@internal` or of an
 * inner class, and that it never spells in a string or uses as the key of an object literal.
 */
function private_names(folder) {
  const hidden = new Set();
  const exposed = new Set();
  const shared = new Set();
  const used_outside = new Set();

  function visit(node, file) {
    if (ts.isImportDeclaration(node)) return;
    if (is_member(node)) {
      (is_hidden(node, file) ? hidden : exposed).add(node.name?.text);
      if (!(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private)) shared.add(node.name?.text);
    } else if (ts.isPropertyAccessExpression(node)) {
      if (node.expression.kind !== ts.SyntaxKind.ThisKeyword) used_outside.add(node.name.text);
    } else if (ts.isObjectLiteralElement(node) || ts.isEnumMember(node) || ts.isExportSpecifier(node)) {
      exposed.add(node.name?.text);
    } else if (ts.isStringLiteralLike(node) || ts.isTemplateLiteralToken(node)) {
      // A table of fields is a string, but a sentence names no property.
      if (file === 'codec/definitions.ts' || !/ /.test(node.text))
        node.text.split(/\W+/).forEach((word) => exposed.add(word));
    }
    ts.forEachChild(node, (child) => visit(child, file));
  }

  for (const name of readdirSync(folder, { recursive: true })) {
    const file = name.replaceAll(sep, '/');
    if (!file.endsWith('.ts') || NOT_IN_BROWSERS.test(file)) continue;
    visit(
      ts.createSourceFile(file, readFileSync(join(folder, name), 'utf8'), ts.ScriptTarget.Latest, true),
      file,
    );
  }
  // A name that is only ever private, and yet is read from another object, is also someone else's.
  const is_foreign = (name) => used_outside.has(name) && !shared.has(name);
  return [...hidden].filter((name) => name && !exposed.has(name) && !is_foreign(name));
}

module.exports = { private_names };
