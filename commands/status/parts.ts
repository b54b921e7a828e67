import type { Button, Reply } from '../../core/reply.ts';
import { isAmiss, PART_ICONS, type PartStatus } from '../../core/status.ts';
import { count, sentences } from '../../core/text/format.ts';

export function headline(parts: readonly PartStatus[]): Pick<Reply, 'status' | 'title'> {
  const amiss = parts.filter(isAmiss);
  const broken = amiss.filter(({ state }) => state === 'down').length;
  if (broken > 0) return { status: 'error', title: `${count(broken, 'thing needs', 'things need')} attention` };
  return amiss.length > 0
    ? { status: 'warning', title: count(amiss.length, 'warning') }
    : { status: 'ok', title: 'All is well' };
}

/** A row for each part. A button that an earlier row or `others` already has is left out. */
export function partRows(parts: readonly PartStatus[], others: readonly Button[]): Reply['rows'] {
  const taken = new Set(others.map(({ label }) => label));
  return parts.map(({ name, title = name, state, detail, button }) => {
    const isNew = button && !taken.has(button.label);
    if (button) taken.add(button.label);
    return { icon: PART_ICONS[state], text: title, detail, button: isNew ? button : undefined };
  });
}

/** A part as scripts and the doctor get it, with the command to run in place of a button. */
export function forScripts({ title, button, instruction, ...part }: PartStatus): PartStatus {
  return { ...part, detail: sentences(part.detail, instruction) ?? '' };
}
