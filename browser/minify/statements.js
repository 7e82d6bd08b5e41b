// Reads the top-level statements of a script: what each looks like, and which others it must follow.

const is_function = (node) => /Function/.test(node.type);
const is_assignable = (node) => node.kind === 'let' || node.kind === 'var';
/** Evaluating one of these runs no other code, and reads nothing that can change. */
const PASSIVE =
  /^(Variable|Class|Method|Identifier|Literal|Property$|(Array|Object|Unary|Binary)Expression)|Function/;

/** The node and those within it, leaving out the names of properties. */
function nodes_in(node, enters = () => true) {
  const name = node.computed === false && (node.key ?? node.property);
  const children = enters(node) ? Object.values(node).flat() : [];
  const within = children.filter((child) => child?.type && (child !== name || child === node.value));
  return [node, ...within.flatMap((child) => nodes_in(child, enters))];
}

const variables_of = (nodes) => nodes.filter((node) => node.type === 'Identifier');

function declared_by(node) {
  const patterns = (node.declarations ?? [node]).flatMap(({ id }) => id ?? []);
  return variables_of(patterns.flatMap((pattern) => nodes_in(pattern))).map(({ name }) => name);
}

/** The text much as it will be once variables have short names: all local ones look alike. */
function shape_of(node, code, owners) {
  let shape = '';
  let at = node.start;
  for (const { name, start, end } of variables_of(nodes_in(node)).sort((a, b) => a.start - b.start)) {
    const is_global = /^[A-Z]/.test(name);
    shape += code.slice(at, start) + (owners.get(name)?.short_name ?? (is_global ? name : 'e'));
    at = end;
  }
  return shape + code.slice(at, node.end);
}

/**
 * Gives each statement with its `shape`, and the statements that it `follows` in any order that means the same.
 * A local variable with a top-level name is taken for that one, which costs only some freedom.
 */
function read_statements(nodes, code) {
  const statements = nodes.map((node, index) => ({ node, short_name: index.toString(36).padStart(2, '_') }));
  const owners = new Map(statements.flatMap((each) => declared_by(each.node).map((name) => [name, each])));
  const named_by = (found) => variables_of(found).flatMap(({ name }) => owners.get(name) ?? []);
  const runs_script = (node) =>
    node.type === 'StaticBlock' ||
    (!PASSIVE.test(node.type) && (named_by(nodes_in(node)).length > 0 || nodes_in(node).some(is_function)));
  for (const statement of statements) statement.mentions = named_by(nodes_in(statement.node));

  statements.forEach((statement, index) => {
    const evaluated = nodes_in(statement.node, (node) => !is_function(node));
    statement.runs = evaluated.some(runs_script);
    // A statement that runs the script's code may use, and change, whatever that code can reach.
    const reached = new Set(statement.runs ? statement.mentions : named_by(evaluated));
    if (statement.runs) for (const { mentions } of reached) mentions.forEach((each) => reached.add(each));
    // Functions are hoisted, so they can be used from anywhere.
    const uses = (statement.uses = new Set([...reached].filter(({ node }) => !is_function(node))));
    const interferes = (other) =>
      [...other.uses].some(
        (each) => uses.has(each) && (is_assignable(each.node) || (statement.runs && other.runs)),
      );
    statement.follows = new Set(
      statements.slice(0, index).filter((other) => uses.has(other) || interferes(other)),
    );
    statement.shape = shape_of(statement.node, code, owners);
  });
  return statements;
}

module.exports = { read_statements };
