import { isDeepStrictEqual } from 'node:util';
import type { Row } from '../reply.ts';
import { MASK } from '../secrets.ts';
import { onOff, shorten, shortList } from '../text/format.ts';
import { isSealed } from '../vault.ts';

// The pieces from which each kind makes the row that describes an edit of it.

/** An addition or removal with a summary of the entity, or a change with the old and new value of each field. */
export function describeEntity<Value extends object>(
  { kind, key, before, after }: { kind: string; key: string; before?: Value; after?: Value },
  summary: (entity: Value) => string | undefined = () => undefined,
  fieldsOf: (entity: Value) => object = (entity) => entity,
): Row {
  if (before && after)
    return {
      icon: '✏️',
      text: `Change ${kind} ${key}`,
      detail: changedFields({ ...fieldsOf(before) }, { ...fieldsOf(after) }),
    };
  const [icon, verb] = after ? ['➕', 'Add'] : ['➖', 'Remove'];
  const entity = after ?? before;
  return { icon, text: `${verb} ${kind} ${key}`, detail: entity && summary(entity) };
}

/** For a kind that always has a value, since one that is not stored is at its default. */
export function describeNewValue(key: string, before: string, after: string): Row {
  return { icon: '✏️', text: `Set ${key}`, detail: `${before} → ${after}` };
}

function changedFields(before: Record<string, unknown>, after: Record<string, unknown>): string {
  return Object.keys({ ...before, ...after })
    .filter((field) => !isDeepStrictEqual(before[field], after[field]))
    .map((field) => `${field}: ${formatChange(before[field], after[field])}`)
    .join('\n');
}

function formatChange(before: unknown, after: unknown): string {
  if (!Array.isArray(before) || !Array.isArray(after))
    return formatField(before) === formatField(after) ? 'changed' : `${formatField(before)} → ${formatField(after)}`;
  const [was, is] = [before.map(formatField), after.map(formatField)];
  const removed = was.filter((item) => !is.includes(item)).map((item) => `− ${item}`);
  const added = is.filter((item) => !was.includes(item)).map((item) => `+ ${item}`);
  return [...removed, ...added].join(', ') || 'changed';
}

export function formatField(value: unknown): string {
  if (isSealed(value)) return MASK;
  if (typeof value === 'boolean') return onOff(value);
  if (Array.isArray(value)) return shortList(value.map(formatField)) || 'none';
  if (value === undefined || value === null || value === '') return 'none';
  if (typeof value !== 'object') return shorten(String(value), 120);
  return formatField(Object.entries(value).map(([field, inner]) => `${field} ${formatField(inner)}`));
}
