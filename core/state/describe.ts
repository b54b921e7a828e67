import { isDeepStrictEqual } from 'node:util';
import type { Row } from '../chat/reply.ts';
import type { Target } from '../routing/model.ts';
import { MASK } from '../secrets.ts';
import { isSwitchedOn, type SwitchName } from '../security/switches.ts';
import { type SettingName, setting } from '../settings/settings.ts';
import { localTime, onOff, shorten, some } from '../text/format.ts';
import { isSealed } from '../vault.ts';
import type { Edit } from './edits.ts';
import { EMPTY_STATE, type Entity } from './state.ts';

/** One row for each edit, removals first, with the old and new value of every field that changed. */
export function describeEdits(edits: readonly Edit[]): Row[] {
  const severity = ({ before, after }: Edit): number => (!after ? 0 : before ? 1 : 2);
  return edits.toSorted((a, b) => severity(a) - severity(b)).map(describeEdit);
}

/** Edits as scripts get them, without even the encrypted form of a secret. */
export function publicEdits(edits: readonly Edit[]): unknown {
  return JSON.parse(JSON.stringify(edits, (_field, value: unknown) => (isSealed(value) ? MASK : value)));
}

function describeEdit({ kind, key, before, after }: Edit): Row {
  if (kind === 'setting' || kind === 'switch') {
    const [was, is] = [before, after].map((entity) => gist(entity) ?? defaultOf(kind, key));
    return { icon: '✏️', text: `Set ${key}`, detail: `${was} → ${is}` };
  }
  if (before && after && kind === 'certificate') return { icon: '✏️', text: `Replace ${kind} ${key}` };
  if (before && after) return { icon: '✏️', text: `Change ${kind} ${key}`, detail: changedFields(before, after) };
  const [icon, verb] = after ? ['➕', 'Add'] : ['➖', 'Remove'];
  return { icon, text: `${verb} ${kind} ${key}`, detail: gist(after ?? before) };
}

function defaultOf(kind: 'setting' | 'switch', key: string): string {
  return kind === 'switch'
    ? onOff(isSwitchedOn(EMPTY_STATE, key as SwitchName))
    : setting(EMPTY_STATE, key as SettingName);
}

function gist(entity: Entity | undefined): string | undefined {
  if (!entity) return undefined;
  if ('targets' in entity) return show(entity.targets);
  if ('value' in entity) return entity.value;
  if ('on' in entity) return `${onOff(entity.on)}${entity.until ? ` until ${localTime(entity.until)}` : ''}`;
  if ('users' in entity) return show(entity.users.map(({ name }) => name));
  if (!('group' in entity)) return undefined;
  return `${entity.redirect ? `redirect to ${entity.redirect.url}` : `group ${entity.group}`}, tls ${entity.tls}${entity.enabled ? '' : ', disabled'}`;
}

function changedFields(before: Record<string, unknown>, after: Record<string, unknown>): string {
  return Object.keys({ ...before, ...after })
    .filter((field) => !isDeepStrictEqual(before[field], after[field]))
    .map((field) => `${field}: ${showChange(before[field], after[field])}`)
    .join('\n');
}

function showChange(before: unknown, after: unknown): string {
  if (!Array.isArray(before) || !Array.isArray(after))
    return show(before) === show(after) ? 'changed' : `${show(before)} → ${show(after)}`;
  const [was, is] = [before.map(show), after.map(show)];
  const removed = was.filter((item) => !is.includes(item)).map((item) => `− ${item}`);
  const added = is.filter((item) => !was.includes(item)).map((item) => `+ ${item}`);
  return some([...removed, ...added], 10) || 'changed';
}

function show(value: unknown): string {
  if (isSealed(value)) return MASK;
  if (typeof value === 'boolean') return onOff(value);
  if (Array.isArray(value)) return some(value.map(show)) || 'none';
  if (value === undefined || value === null || value === '') return 'none';
  if (typeof value !== 'object') return shorten(String(value), 120);
  if ('weight' in value) return showTarget(value as Target);
  return show(Object.entries(value).map(([field, inner]) => `${field} ${show(inner)}`));
}

function showTarget({ address, weight, enabled }: Target): string {
  return `${address}${weight === 1 ? '' : ` weight ${weight}`}${enabled ? '' : ' (disabled)'}`;
}
