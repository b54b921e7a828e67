import { uncoveredAliasWarning } from '../core/certificates/aliases.ts';
import type { ChangeResult, Changes } from '../core/changes/changes.ts';
import { undoNeedsAdmin } from '../core/changes/path-protection.ts';
import { describeReach } from '../core/changes/reach-wording.ts';
import type { Preview, Result } from '../core/chat/command.ts';
import type { Origin } from '../core/chat/request.ts';
import { Refusal } from '../core/errors.ts';
import { type Edit, fingerprint } from '../core/model/edits.ts';
import { describeEdits } from '../core/model/kinds.ts';
import { publicEdits } from '../core/model/sealed.ts';
import type { Plan } from '../core/model/state.ts';
import type { Reply } from '../core/reply.ts';
import { hostButtons, hostsEditedBy } from '../core/routing/buttons.ts';
import { emptyGroupWarning } from '../core/routing/empty-groups.ts';
import { unusedTlsWarning } from '../core/routing/unused-tls-settings.ts';
import { sentences } from '../core/text/format.ts';

export function changed(result: ChangeResult, title: string, more: Partial<Reply> = {}): Result & { data: object } {
  return { data: changeData(result), reply: changeReply(result, title, more) };
}

export function changeData({ change, delayed, nodes }: ChangeResult): object {
  return {
    change: change?.id ?? null,
    live: delayed === undefined,
    ...(nodes && { nodes }),
    edits: publicEdits(change?.edits ?? []),
  };
}

/** The reply to a change: what it did, whether it is live, and buttons for its host and for Undo. */
export function changeReply(
  { change, delayed, nodes, state, warning: found }: ChangeResult,
  title: string,
  more: Partial<Reply> = {},
): Reply {
  if (!change)
    return {
      status: delayed ? 'warning' : 'info',
      title: 'Nothing to change',
      text: delayed ? `It was already stored, but may not be live yet: ${delayed}.` : 'It was already so.',
      buttons: more.buttons,
    };
  const warning = sentences(
    emptyGroupWarning(state, change.edits),
    uncoveredAliasWarning(state, change.edits),
    unusedTlsWarning(change.edits),
    found,
  );
  return {
    status: delayed || warning ? 'warning' : 'ok',
    title,
    rows: more.rows ?? describeEdits(change.edits),
    footer: `Change #${change.id}`,
    ...more,
    text: sentences(describeReach({ delayed, nodes }), warning, more.text),
    buttons: [
      ...(more.buttons ?? []),
      ...hostButtons(change.edits.flatMap((edit) => hostsEditedBy(state, edit))),
      ...(delayed ? [{ label: 'Check Caddy', command: 'edge status' }] : []),
      {
        label: 'Undo',
        command: 'undo',
        args: { change: String(change.id) },
        role: undoNeedsAdmin(change.edits) ? 'admin' : change.role,
      },
    ],
  };
}

/** Shows edits for approval, which then holds for exactly those edits. */
export function previewOf(edits: readonly Edit[], title: string, text?: string): Preview {
  return { reply: { status: 'warning', title, text, rows: describeEdits(edits) }, bindings: [fingerprint(edits)] };
}

/** Why a change would be refused, so that a screen can leave its button out. With an origin, the role counts too. */
export function refusalOf(changes: Changes, plan: Plan, origin?: Origin): Promise<Refusal | undefined> {
  return refusalFrom(changes.preview(plan, origin));
}

export async function refusalFrom(attempt: Promise<unknown>): Promise<Refusal | undefined> {
  try {
    await attempt;
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
