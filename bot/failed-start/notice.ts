import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { LatestFile } from '../../adapters/files/latest-file.ts';
import { configureOutgoingCalls } from '../../adapters/network/outgoing.ts';
import { newId } from '../../core/alerts/outbox-store.ts';
import { privateChatOf } from '../../core/alerts/private-chats.ts';
import { wants } from '../../core/alerts/subscriptions.ts';
import { ChatGone, MessageRejected, type Platform } from '../../core/chat/platform.ts';
import { SECOND, settlesWithin } from '../../core/clock.ts';
import { distinct } from '../../core/collections.ts';
import { fingerprint } from '../../core/model/edits.ts';
import type { DataPaths } from '../data-paths.ts';
import type { WiredAlerting } from '../wiring/alerting.ts';
import type { AppContext, Service } from '../wiring/context.ts';
import { loadPlatforms } from '../wiring/platforms.ts';
import type { SitesOutcome } from './caddy.ts';
import type { FailedStart } from './context.ts';
import { Marks } from './marks.ts';

const SEND_TIMEOUT = 15 * SECOND;

const storedChats = z.array(z.object({ channel: z.string(), chat: z.string() }));

/** Keeps the chats to tell outside the database, which may be what is broken. It starts once all else has. */
export function failedStartNotices({ paths, log }: AppContext, { subscriptions, alerts }: WiredAlerting): Service {
  const file = new LatestFile(paths.adminChats, log);
  function save(): void {
    const chosen = subscriptions
      .all()
      .filter((one) => subscriptions.belongsToAdmin(one) && wants(one, 'system', undefined));
    const text = JSON.stringify(
      [...subscriptions.adminChats(), ...chosen].map(({ channel, chat }) => ({ channel, chat })),
    );
    file.update(text, () => text);
  }
  return {
    start(jobs) {
      if (new Marks(paths).clear())
        alerts.post({ kind: 'system', reply: { status: 'ok', title: 'Gatehouse is running again' } });
      return jobs.every(2 * SECOND, "save the admins' chats", save);
    },
    stop: save,
  };
}

/** Tells each chat of each reason once, however often a service manager tries again. */
export async function tellAdmins(context: FailedStart, reason: string, sites: SitesOutcome | undefined): Promise<void> {
  const { config, unreadable, paths, redactor, clock, log } = context;
  // With its default, a call would go round the proxy.
  if (unreadable.includes('HTTPS_PROXY')) return;
  configureOutgoingCalls(config);
  const message = redactor.maskMessage({
    status: 'error',
    title: 'Gatehouse cannot start',
    text: reason,
    fields: sites && [{ name: 'Sites', value: sites.text }],
    footer: 'Until it starts, nothing is watched and no command is answered.',
  });
  // Times and process ids differ at each try.
  const news = [reason.replace(/\d+/g, ''), sites?.serving];

  const marks = new Marks(paths);

  async function tell(platform: Platform, chat: string): Promise<void> {
    const mark = fingerprint([platform.channel, chat, ...news]);
    if (marks.has(mark)) return;
    try {
      await platform.send(chat, message, { nonce: newId() });
    } catch (err) {
      log.warn({ err }, `An admin could not be told on ${platform.name}`);
      // The network may not be up yet, so the next start tries again.
      if (!(err instanceof MessageRejected || err instanceof ChatGone)) return;
    }
    marks.add(mark);
  }

  // With its default address, a token would go to another server than the one that it is meant for.
  const misdirected = ({ channel }: Platform): boolean =>
    unreadable.some((name) => name.startsWith(`${channel.toUpperCase()}_API_`));
  const platforms = (await loadPlatforms(context)).filter((platform) => !misdirected(platform));
  const known = [...savedChats(paths), ...config.GATEHOUSE_ADMINS.flatMap((id) => privateChatOf(id, platforms) ?? [])];
  const sends = platforms.flatMap((platform) => {
    const chats = known.filter(({ channel }) => channel === platform.channel).map(({ chat }) => chat);
    return distinct(chats).map((chat) => tell(platform, chat));
  });
  await settlesWithin(clock, SEND_TIMEOUT, Promise.allSettled(sends));
}

function savedChats({ adminChats }: DataPaths): z.output<typeof storedChats> {
  try {
    return storedChats.parse(JSON.parse(readFileSync(adminChats, 'utf8')));
  } catch {
    return [];
  }
}
