import type { z } from 'zod';
import { forEachInSlices } from '../slices.ts';
import { type ConfigDocument, documentSchema, LIST_SECTIONS } from './document.ts';
import { MAX_PROBLEMS } from './problems.ts';
import type { Path } from './yaml-data.ts';
import { coerceTypes, isMapping } from './yaml-values.ts';

export interface FieldProblem {
  path: Path;
  message: string;
}

/**
 * Checks a file's data against the schema. The document is whole only if there are no problems.
 * Lists are checked item by item, so that other work can run, and the check can stop when it has found enough.
 */
export async function checkDocument(data: unknown): Promise<{ document: ConfigDocument; problems: FieldProblem[] }> {
  const sections = isMapping(data) ? data : {};
  const lists = [...LIST_SECTIONS].flatMap(([name, schema]) => {
    const items = sections[name];
    return Array.isArray(items) ? [{ name, schema, items }] : [];
  });
  const emptied = Object.fromEntries(lists.map(({ name }) => [name, []]));
  const outline = check(isMapping(data) ? { ...data, ...emptied } : data, documentSchema, []);
  const document = { ...outline.value };
  const problems = [outline.problems];
  for (const { name, schema, items } of lists) {
    const [values, found]: [unknown[], FieldProblem[]] = [[], []];
    await forEachInSlices(items, (item, index) => {
      if (found.length > MAX_PROBLEMS) return;
      const checked = check(item, schema, [name, index]);
      values.push(checked.value);
      found.push(...checked.problems);
    });
    document[name] = values;
    problems.push(found);
  }
  return { document, problems: problems.flat() };
}

function check<Value>(data: unknown, schema: z.ZodType<Value>, at: Path): { value?: Value; problems: FieldProblem[] } {
  const parsed = schema.safeParse(coerceTypes(data, schema), { error: typeErrorMessage });
  const problems = (parsed.error?.issues ?? []).flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys
          .slice(0, MAX_PROBLEMS + 1)
          .map((key) => ({ path: [...at, ...issue.path, key], message: 'There is no such field.' }))
      : { path: [...at, ...issue.path], message: issue.message },
  );
  return { value: parsed.data, problems: problems.slice(0, MAX_PROBLEMS + 1) };
}

const EXPECTED: Record<string, string> = {
  array: 'a list',
  object: 'a set of fields',
  boolean: 'on or off',
  number: 'a whole number',
  int: 'a whole number',
  string: 'text',
};

function typeErrorMessage(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'invalid_type') return undefined;
  return issue.input === undefined ? 'It is missing.' : `It should be ${EXPECTED[issue.expected] ?? issue.expected}.`;
}
