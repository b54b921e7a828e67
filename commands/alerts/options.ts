import type { z } from 'zod';
import { isPlatformRole, parseUserId } from '../../core/access/users.ts';
import { ALERT_KINDS, type Chat, type Subscription } from '../../core/alerts/subscriptions.ts';
import type { Result } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import { find } from '../../core/model/state.ts';
import { domainName, isWildcard } from '../../core/model/values/domain.ts';
import { quoted, sentences, shortList } from '../../core/text/format.ts';
import { invalid, listOf, orNone, parsedBy, wordFrom } from '../../core/text/values.ts';
import { option } from '../arguments.ts';
import { type AlertChats, outagesWarning } from './chats.ts';

/** What can be chosen for a chat. */
export type ChatOptions = Pick<Subscription, 'kinds' | 'hosts' | 'ping'>;

export const ALL = 'all';

/** `all` is the empty list, which lets everything through. */
function listOrAll<Value>(item: z.ZodType<Value, string>): z.ZodType<Value[], string> {
  return parsedBy((text) => (text.toLowerCase() === ALL ? '' : text)).pipe(listOf(item));
}

export function chatOptions({ changes, names, userIdPatterns }: AlertChats) {
  const role = parsedBy((text) => {
    const id = text.startsWith('@') ? '' : parseUserId(text, userIdPatterns);
    return isPlatformRole(id) ? id : invalid(`${quoted(text)} is not a Discord role: pick one from Discord's list.`);
  });
  return {
    kind: {
      ...option(listOrAll(wordFrom(ALERT_KINDS)), `Only these kinds, with commas: ${ALERT_KINDS.join(', ')}`),
      label: 'Kinds',
      question: 'Which kinds of alert?',
      complete: () => [ALL, ...ALERT_KINDS],
      describe: (kinds: string) => (kinds === ALL ? 'Every kind' : kinds),
    },
    host: {
      ...option(listOrAll(domainName), 'Only these hosts, with commas. *.example.com covers those under it'),
      label: 'Hosts',
      question: 'Alerts about which hosts?',
      complete: () => [ALL, ...[...changes.state.host.keys()].sort()],
      describe: (hosts: string) => (hosts === ALL ? 'Every host' : hosts),
    },
    ping: {
      ...option(orNone(role), 'The Discord role that an outage pings, or none'),
      label: 'Role to ping',
      question: 'Which role should an outage ping?',
      mentions: 'role' as const,
      describe: (id: string) => names.of(id),
    },
  };
}

export function canPing({ platforms }: AlertChats, { channel, chat }: Chat): boolean {
  return platforms.find((platform) => platform.channel === channel)?.hasRoles?.(chat) ?? false;
}

/** Checks what is given, and keeps the rest as it was. */
export function applyOptions(
  chats: AlertChats,
  chat: Chat,
  before: Partial<ChatOptions>,
  given: { kind?: ChatOptions['kinds']; host?: ChatOptions['hosts']; ping?: string },
): ChatOptions {
  for (const host of given.host ?? []) if (!isWildcard(host)) find(chats.changes.state, 'host', host);
  if (given.ping && !canPing(chats, chat))
    throw new Refusal('conflict', 'Only a channel of a Discord server has roles to ping.');
  return {
    kinds: given.kind ?? before.kinds ?? [],
    hosts: given.host ?? before.hosts ?? [],
    ping: (given.ping ?? before.ping) || undefined,
  };
}

export function describeOptions({ names }: AlertChats, { kinds, hosts, ping }: ChatOptions): string | undefined {
  return sentences(
    `${kinds.length > 0 ? `Only ${kinds.join(', ')}` : 'Every kind'}, for ${shortList(hosts) || 'every host'}.`,
    ping && `An outage pings ${names.of(ping)}.`,
  );
}

export function savedResult(chats: AlertChats, title: string, { channel, chat }: Chat, options: ChatOptions): Result {
  const { kinds, hosts, ping = null } = options;
  return {
    data: { channel, chat, kinds, hosts, ping },
    reply: {
      status: 'ok',
      title,
      text: sentences(
        describeOptions(chats, options),
        options.ping &&
          'Discord pings it only if the role allows anyone to mention it, or the bot may mention all roles.',
        outagesWarning(chats.subscriptions),
      ),
      buttons: [{ label: 'Send a test', command: 'alerts test' }],
      back: { command: 'alerts list' },
    },
  };
}
