import { MINUTE } from '../clock.ts';
import type { PartStatus } from '../status.ts';
import { count, formatDuration, sentences, shortList } from '../text/format.ts';
import type { Outbox } from './outbox.ts';
import { type Subscriptions, wants } from './subscriptions.ts';

const STUCK_AFTER = 2 * MINUTE;

/** Whether an outage of any of these hosts would reach a chat, and whether earlier alerts have. */
export function alertsStatus(
  subscriptions: Subscriptions,
  outbox: Outbox,
  hosts: readonly string[],
  hasPlatform: boolean,
  now: number,
): PartStatus {
  const part = { part: 'alerts', name: 'Alerts', button: { label: 'Alert chats', command: 'alerts list' } };
  if (!hasPlatform) {
    const detail = 'To the console and the log only. Set a Telegram or Discord token to get them in chat.';
    return { ...part, state: 'warning', detail };
  }

  const chats = subscriptions.all().filter((chat) => outbox.isConfigured(chat));
  const refusing = chats.find(({ problem }) => problem);
  const forOutages = chats.filter((chat) => !chat.problem && wants(chat, 'health', undefined));
  const missed = hosts.filter((host) => !forOutages.some((chat) => wants(chat, 'health', [host])));
  const covered = forOutages.length > 0 && missed.length === 0;
  const admins = subscriptions.adminChats();
  const reachesAdmin = admins.some((admin) => !subscriptions.hasRefused(admin));

  const waiting = outbox.waitingAlerts();
  const stuck = waiting.filter(({ at }) => now - at > STUCK_AFTER);
  const oldest = stuck.reduce((earliest, { at }) => Math.min(earliest, at), now);

  const detail = sentences(
    chats.length > 0 && `To ${count(chats.length, 'chat')}.`,
    !covered && `No chat gets ${forOutages.length > 0 ? `the outages of ${shortList(missed)}` : 'outages'}.`,
    !covered && reachesAdmin && "They go to the admins' private chats instead.",
    !covered && admins.length === 0 && 'There is no admin in chat yet.',
    waiting.length > 0 && `${waiting.length} waiting to be delivered.`,
    stuck.length > 0 && `The oldest has waited ${formatDuration(now - oldest)}.`,
    refusing && `${refusing.name} refuses them (${refusing.problem}). Once it is mended, send a test alert.`,
  );
  const instruction = sentences(
    !covered && (admins.length > 0 ? 'Send /alerts here in a chat.' : 'Send /claim in a chat, or /user add an admin.'),
    refusing && '/alerts test sends one.',
  );
  const inUse = admins.length > 0 || chats.length > 0;
  const reachesNobody = (!covered && !reachesAdmin) || stuck.some(({ undelivered }) => undelivered);
  // A new bot must pass its health check and the doctor before anyone can claim it.
  if (!inUse) return { ...part, state: 'warning', detail: detail ?? '', instruction };
  const state = !covered || refusing || stuck.length > 0 ? 'down' : 'ok';
  return { ...part, state, detail: detail ?? '', critical: reachesNobody, instruction };
}
