import type { z } from 'zod';
import { groupBy } from '../collections.ts';
import { messageOf, Refusal } from '../errors.ts';
import { EMPTY_STATE, type Plan, type State } from '../state/state.ts';
import { problemsOf } from '../state/validate.ts';
import { decodeText } from '../text/decode.ts';
import { count, MIB, shorten } from '../text/format.ts';
import { applyDocument } from './apply.ts';
import { type ConfigDocument, documentSchema } from './document.ts';
import { typed } from './shapes.ts';

export const LARGEST_DOCUMENT = 4 * MIB;
const MOST_PROBLEMS = 30;

type Path = readonly PropertyKey[];

interface Place {
  id: string;
  path: Path;
}

interface Problem {
  line: number;
  message: string;
}

/** The plan that a YAML file stands for. Every fault is reported at once, with its line and field. */
export async function readConfig(bytes: Uint8Array, name: string): Promise<Plan> {
  const { document, lineOf } = await parseYaml(asTyped(decodeText(bytes, name)), name);
  const at = (path: Path, message: string): Problem => ({
    line: lineOf(path),
    message: path.length > 0 ? `${fieldName(path)}: ${message}` : message,
  });

  if (!document) throw new Refusal('usage', `${name} is empty. /config export gives a file to start from.`);
  const parsed = documentSchema.safeParse(typed(document, documentSchema), { error: plainWords });
  if (!parsed.success) {
    const problems = parsed.error.issues.flatMap((issue) =>
      issue.code === 'unrecognized_keys'
        ? issue.keys.map((key) => at([...issue.path, key], 'There is no such field.'))
        : at(issue.path, issue.message),
    );
    refuse(name, problems);
  }

  const places = namedPlaces(parsed.data);
  const twice = [...groupBy(places, ({ id }) => id).values()]
    .flatMap((same) => same.slice(1))
    .map(({ id, path }) => at(path, `The ${id} is listed twice.`));
  const plan = applyDocument(parsed.data);
  return (state) => {
    const next = plan(state);
    const problems = [...twice, ...brokenRules(next, places).map(({ path, message }) => at(path, message))];
    return problems.length > 0 ? refuse(name, problems) : next;
  };
}

/** Text copied from a chat or a web page brings a code fence, and no-break spaces in its layout. Lines keep their numbers. */
function asTyped(text: string): string {
  return text
    .replace(/^```\w*$/gm, '')
    .replace(/^[ \u00A0-]*(\w+:[ \u00A0]+)?/gm, (layout) => layout.replaceAll('\u00A0', ' '));
}

async function parseYaml(text: string, name: string): Promise<{ document: unknown; lineOf(path: Path): number }> {
  const { isMap, isNode, isScalar, LineCounter, parseDocument } = await import('yaml');
  const lineCounter = new LineCounter();
  const yaml = parseDocument(text, { schema: 'failsafe', merge: true, lineCounter, prettyErrors: false });
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  // YAML's own complaints about a tab are many, and start on the line before it.
  const tab = yaml.errors.length > 0 ? text.search(/^ *\t/m) : -1;
  if (tab >= 0) refuse(name, [{ line: lineAt(tab), message: 'It is indented with a tab. Use spaces.' }]);
  if (yaml.errors.length > 0)
    refuse(
      name,
      yaml.errors.map(({ pos, message }) => ({ line: lineAt(pos[0]), message })),
    );
  const lineOf = (path: Path): number => {
    // A field's name, rather than its value, which may start on the next line.
    const parent = yaml.getIn(path.slice(0, -1), true);
    const field = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && key.value === path.at(-1))
      : undefined;
    const node = field?.key ?? yaml.getIn(path, true);
    if (isNode(node) && node.range) return lineAt(node.range[0]);
    return path.length > 0 ? lineOf(path.slice(0, -1)) : 1;
  };
  try {
    return { document: yaml.toJS(), lineOf };
  } catch (error) {
    return refuse(name, [{ line: 1, message: messageOf(error) }]);
  }
}

/** Where each host and group is. */
function namedPlaces({ hosts = [], groups = [] }: ConfigDocument): Place[] {
  return [
    ...hosts.map(({ domain }, index) => ({ id: `host ${domain}`, path: ['hosts', index, 'domain'] })),
    ...groups.map(({ name }, index) => ({ id: `group ${name}`, path: ['groups', index, 'name'] })),
    ...hosts.flatMap(({ aliases }, index) =>
      aliases.map((alias) => ({ id: `alias ${alias}`, path: ['hosts', index, 'aliases'] })),
    ),
  ];
}

/** A broken rule names what it is about, and that is how it finds its place. */
function brokenRules(state: State, places: readonly Place[]): { path: Path; message: string }[] {
  const paths = new Map(places.map(({ id, path }) => [id, path]));
  // A host and its own group have the same name.
  const ofGroups = new Set(problemsOf({ ...EMPTY_STATE, group: state.group }));
  return problemsOf(state).map((message) => {
    const kinds = ofGroups.has(message) ? ['group'] : ['host', 'alias'];
    const ids = message.split(/\.?(?:[\s,:]+|$)/).flatMap((word) => kinds.map((kind) => `${kind} ${word}`));
    return { path: ids.map((id) => paths.get(id)).find(Boolean) ?? [], message };
  });
}

const EXPECTED: Record<string, string> = {
  array: 'a list',
  object: 'a set of fields',
  boolean: 'on or off',
  number: 'a whole number',
  int: 'a whole number',
  string: 'text',
};

function plainWords(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'invalid_type') return undefined;
  return issue.input === undefined ? 'It is missing.' : `It should be ${EXPECTED[issue.expected] ?? issue.expected}.`;
}

function fieldName(path: Path): string {
  return shorten(
    path
      .map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`))
      .join('')
      .slice(1),
    80,
  );
}

function refuse(name: string, problems: readonly Problem[]): never {
  const lines = problems
    .toSorted((a, b) => a.line - b.line)
    .map(({ line, message }) => `Line ${line}, ${shorten(message, 300)}`);
  const more = lines.length > MOST_PROBLEMS ? [`…and ${lines.length - MOST_PROBLEMS} more.`] : [];
  throw new Refusal(
    'usage',
    [`${name} has ${count(lines.length, 'problem')}:`, ...lines.slice(0, MOST_PROBLEMS), ...more].join('\n'),
  );
}
