import type { APIInteractionDataResolved } from 'discord.js';
import type { Sender } from '../../core/chat/request.ts';
import type { FormField } from '../../core/reply.ts';

const MENTION = /^\s*<@([!&]?)(\d{1,20})>\s*$/;

/** Puts ids in place of mentions, only in the arguments that take one. In any other, `<@1>` is the user's own text. */
export function resolveMentions(
  given: Readonly<Record<string, string>>,
  declared: readonly Pick<FormField, 'name' | 'mentions'>[],
  resolved: APIInteractionDataResolved | undefined,
): { values: Record<string, string>; mentioned: Sender[] } {
  const values = { ...given };
  const mentioned: Sender[] = [];
  for (const { name } of declared.filter(({ mentions }) => mentions)) {
    const [, mark, snowflake] = MENTION.exec(given[name] ?? '') ?? [];
    if (!snowflake) continue;
    const isRole = mark === '&';
    const id = `${isRole ? 'discord-role' : 'discord'}:${snowflake}`;
    const known = isRole ? resolved?.roles?.[snowflake]?.name : resolved?.users?.[snowflake]?.username;
    values[name] = id;
    mentioned.push({ id, name: known ?? id });
  }
  return { values, mentioned };
}
