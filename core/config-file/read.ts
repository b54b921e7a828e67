import { groupBy, memoize } from '../collections.ts';
import { Refusal } from '../errors.ts';
import type { Problem } from '../model/kind-definition.ts';
import { problemsOf } from '../model/kinds.ts';
import type { Kind, Plan, State } from '../model/state.ts';
import { yieldIfMany } from '../slices.ts';
import { decodeText } from '../text/decode.ts';
import { MIB, shorten } from '../text/format.ts';
import { checkDocument } from './check.ts';
import { applyDocument, locationsIn } from './document.ts';
import { type LineProblem, refuseFile } from './problems.ts';
import type { Path } from './yaml-data.ts';

export const MAX_DOCUMENT_SIZE = 4 * MIB;

/** The plan that a YAML file stands for. Its problems are reported together, each with its line and field. */
export async function readConfig(bytes: Uint8Array, name: string): Promise<Plan> {
  // The YAML library is loaded only when a file is read.
  const { lineOf, readYaml } = await import('./yaml-data.ts');
  const text = cleanPastedText(decodeText(bytes, name));
  if (/^[ \t]*reverse_proxy\s/m.test(text))
    throw new Refusal('usage', `${name} is a Caddyfile, not YAML. It goes to /config import.`, [
      { label: 'Import a Caddyfile', command: 'config import' },
    ]);
  const yaml = await readYaml(text, name);
  const at = (path: Path, message: string): LineProblem => ({
    line: lineOf(yaml, path),
    message: path.length > 0 ? `${fieldName(path)}: ${message}` : message,
  });

  if (!yaml.data)
    throw new Refusal('usage', `${name} is empty. An export gives a file to start from.`, [
      { label: 'Export as YAML', command: 'config export' },
    ]);
  await yieldIfMany(yaml.lines.size);
  const { document, problems } = await checkDocument(yaml.data);
  if (problems.length > 0)
    refuseFile(
      name,
      problems.map(({ path, message }) => at(path, message)),
    );

  const locations = groupBy(locationsIn(document), ({ kind, key }) => `${kind} ${key}`);
  const twice = [...locations].flatMap(([id, same]) =>
    same.slice(1).map(({ path }) => at(path, `The ${id} is listed twice.`)),
  );
  const pathOf = ({ kind, key, field }: Problem & { kind: Kind }): Path => {
    const path = locations.get(`${kind} ${key}`)?.at(-1)?.path;
    return path && field ? path.with(-1, field) : (path ?? []);
  };
  const plan = applyDocument(document);
  await yieldIfMany(locations.size);
  // The same state gives the same entities, whose checks are then remembered from the preview.
  return memoize((state: State) => {
    const next = plan(state);
    const broken = [...twice, ...problemsOf(next).map((problem) => at(pathOf(problem), problem.message))];
    return broken.length > 0 ? refuseFile(name, broken) : next;
  });
}

/** Text copied from a chat or a web page brings a code fence, and no-break spaces in its layout. Lines keep their numbers. */
function cleanPastedText(text: string): string {
  return text
    .replace(/^```\w*$/gm, '')
    .replace(/^[ \u00A0-]*(\w+:[ \u00A0]+)?/gm, (layout) => layout.replaceAll('\u00A0', ' '));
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
