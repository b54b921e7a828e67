import { parseAst } from 'rolldown/parseAst';

/** The value of an expression that is not a literal. */
const COMPUTED = Symbol('computed');

/**
 * Checks every button and form in a source file against the commands, without running it. A button or form is an object
 * literal with a `command`. Whatever it cannot read is returned in `unreadable`, so nothing is skipped in silence.
 */
export function checkInvocations(source: string, commands) {
  const result = { found: 0, problems: [], unreadable: [] };
  walk(parseAst(source, { lang: 'ts' }), [], (node, ancestors) => {
    const name = node.type === 'ObjectExpression' && property(node, 'command');
    // The argument of /help is called `command` too.
    const isArguments = ancestors.at(-1)?.type === 'Property' && keyOf(ancestors.at(-1)) === 'args';
    if (!name || isArguments || !isInvocation(node, alternatives(name, ancestors))) return;
    result.found++;
    const unreadable = (part) => {
      result.unreadable.push(source.slice(part.start, part.end));
      return [];
    };
    const resolve = (part) => alternatives(part, ancestors);
    const strings = (part) =>
      resolve(part).flatMap((one) => (literal(one) === COMPUTED ? unreadable(part) : literal(one)));
    const entries = (part) =>
      resolve(part).flatMap((one) => {
        if (one.type !== 'ObjectExpression') return unreadable(part);
        return one.properties.flatMap((entry) => {
          if (entry.type === 'SpreadElement') return entries(entry.argument);
          return entry.computed
            ? unreadable(entry)
            : resolve(entry.value).map((value) => [keyOf(entry), literal(value)]);
        });
      });
    const fieldNames = (part) =>
      part.type === 'ArrayExpression'
        ? part.elements.flatMap((field) =>
            property(field, 'name') ? strings(property(field, 'name')) : unreadable(field),
          )
        : unreadable(part.callee ?? part);
    const read = (key, reader) => (property(node, key) ? reader(property(node, key)) : []);

    // A spread could replace the command or its arguments.
    for (const entry of node.properties) if (entry.type === 'SpreadElement') unreadable(entry);
    const asked = [...read('ask', strings), ...read('fields', fieldNames)];
    const args = [...read('args', entries), ...asked.map((key) => [key, COMPUTED])];
    for (const command of strings(name)) result.problems.push(...problemsOf(command, args, commands));
  });
  return result;
}

function problemsOf(name, args, commands) {
  const command = commands.find((candidate) => candidate.name === name);
  if (!command) return [`There is no /${name}`];
  return args.flatMap(([key, value]) => {
    if (!Object.hasOwn(command.args, key)) return `/${name} has no argument ${key}`;
    const accepted = value === COMPUTED || command.args[key].schema.safeParse(value).success;
    return accepted ? [] : `/${name} refuses ${key}=${value}`;
  });
}

/**
 * A button, a form, or any other object that spells out a command's name. The journal and the audit log have a
 * `command` too, but theirs is a whole line such as `/undo 3`.
 */
function isInvocation(node, names) {
  if (property(node, 'label') || property(node, 'fields')) return true;
  return names.some(({ value }) => typeof value === 'string' && /^[a-z]/.test(value));
}

/** The expressions that one may stand for, through conditionals and constants. */
function alternatives(node, ancestors) {
  if (node.type === 'ConditionalExpression')
    return [node.consequent, node.alternate].flatMap((branch) => alternatives(branch, ancestors));
  if (['TSAsExpression', 'TSSatisfiesExpression', 'ParenthesizedExpression'].includes(node.type))
    return alternatives(node.expression, ancestors);
  if (node.type !== 'Identifier') return [node];
  for (const [depth, scope] of [...ancestors.entries()].reverse()) {
    if (scope.params?.some((parameter) => mentions(parameter, node.name))) break;
    for (const statement of Array.isArray(scope.body) ? scope.body : []) {
      const { kind, declarations = [] } = statement.declaration ?? statement;
      const declared = declarations.find(({ id }) => mentions(id, node.name));
      if (!declared) continue;
      const isConstant = kind === 'const' && declared.id.type === 'Identifier';
      return isConstant ? alternatives(declared.init, ancestors.slice(0, depth + 1)) : [node];
    }
  }
  return [node];
}

function mentions(pattern, name) {
  let found = false;
  walk(pattern, [], (node) => {
    found ||= node.type === 'Identifier' && node.name === name;
  });
  return found;
}

function literal(node) {
  if (node.type === 'TemplateLiteral' && node.expressions.length === 0) return node.quasis[0].value.cooked;
  return node.type === 'Literal' ? node.value : COMPUTED;
}

function property(object, key) {
  return object.properties?.find((entry) => entry.type === 'Property' && keyOf(entry) === key)?.value;
}

function keyOf({ key }) {
  return key.name ?? key.value;
}

function walk(node, ancestors, visit) {
  visit(node, ancestors);
  for (const child of Object.values(node).flat()) if (child?.type) walk(child, [...ancestors, node], visit);
}
