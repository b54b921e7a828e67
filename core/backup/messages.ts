import { messageOf } from '../errors.ts';
import type { Button, Reply } from '../reply.ts';
import type { PartStatus } from '../status.ts';
import { dayAndTime } from '../text/calendar.ts';
import { byteSize, count, details, formatDuration, lines, localTime, shortList } from '../text/format.ts';
import { CADDY_FOLDER, type LackingNode, nodeFolders, type VerifiedArchive } from './archive.ts';
import { type Backup, isGood, type NewBackup } from './backups.ts';

const BACKUPS: Button = { label: 'Backups', command: 'backup list' };

export function backupButtons(name: string): Button[] {
  const args = { name };
  return [
    { label: 'Verify', command: 'backup verify', args },
    { label: 'Send', command: 'backup send', args },
    { label: 'Restore…', command: 'restore', args },
  ];
}

export function describeContents(hosts: number, certificates: number): string {
  const sites = hosts > 0 ? count(hosts, 'host') : 'no hosts';
  return certificates > 0 ? `${sites} and ${count(certificates, 'certificate')}` : sites;
}

export function describeLacks(lacks: readonly LackingNode[] = []): string | undefined {
  return lines(...lacks.map(({ node, reason }) => `It lacks certificates of ${node}: ${reason}.`));
}

export function lacksInShort(lacks: readonly LackingNode[] | undefined): string | undefined {
  return lacks && `lacks certificates of ${shortList(lacks.map(({ node }) => node))}`;
}

export function backupTakenMessage({ name, kind, size, hosts, certificates, unreadable, lacks }: NewBackup): Reply {
  return {
    status: unreadable.length > 0 || lacks ? 'warning' : 'ok',
    title: `${kind === 'scheduled' ? 'Scheduled backup' : 'Backup'} taken${lacks ? ', but not of every node' : ''}`,
    text: lines(
      describeLacks(lacks),
      unreadable.length > 0 && `Left out, because it could not be read: ${shortList(unreadable)}`,
    ),
    fields: [
      { name: 'Holds', value: describeContents(hosts, certificates) },
      { name: 'Size', value: byteSize(size) },
    ],
    footer: name,
    buttons: backupButtons(name),
  };
}

/** An encrypted copy for a chat, or where the archive is if the copy is too large for it. */
export function encryptedCopyMessage(
  copy: { name: string; path: string; size: number },
  original: string,
  limit: number,
): Reply {
  if (copy.size > limit) {
    const text = `It is ${byteSize(copy.size)}, and this chat takes ${byteSize(limit)}. Copy it from the server: ${original}`;
    return { status: 'warning', title: 'The backup is too large to send here', text };
  }
  return {
    status: 'ok',
    title: 'Encrypted backup',
    text: "The Backups screen can restore it, and age -d opens it. The passphrase is the master key's hex, so keep a copy of that elsewhere.",
    files: [{ name: copy.name, path: copy.path }],
    buttons: [BACKUPS],
  };
}

export function backupStatus(
  backups: readonly Backup[],
  nextRun: number | undefined,
  failing: boolean,
  overdueSince: number | undefined,
  now: number,
): PartStatus {
  const newest = backups.find(isGood);
  const lacks = lacksInShort(newest?.lacks);
  const last = newest
    ? `The last was ${formatDuration(now - newest.at)} ago${lacks ? `, and ${lacks}` : ''}.`
    : 'None yet.';
  const next = nextRun === undefined ? 'The schedule is off.' : `Next: ${dayAndTime(nextRun, now)}.`;
  const overdue = overdueSince !== undefined && `overdue since ${localTime(overdueSince)}`;
  const problem = failing ? 'the last scheduled run failed' : overdue;
  const wasAway = newest?.lacks?.some(({ away }) => away);
  const state = problem ? 'down' : wasAway ? 'warning' : lacks || nextRun === undefined ? 'limited' : 'ok';
  return {
    part: 'backups',
    name: problem ? `Backups: ${problem}` : 'Backups',
    state,
    detail: `${last} ${next}`,
    title: failing
      ? 'The last scheduled backup failed'
      : overdue
        ? `A backup is ${overdue}`
        : lacks && `The last backup ${lacks}`,
    button: BACKUPS,
  };
}

export function goBackButton(safetyBackup: string): Button {
  return { label: 'Go back…', command: 'restore', args: { name: safetyBackup } };
}

export function scheduledBackupMessage(backup: NewBackup, missedAt: number | undefined, removed: number): Reply {
  const footer = details(
    backup.name,
    missedAt !== undefined && `Makes up for the run missed at ${localTime(missedAt)}`,
    removed > 0 && `${removed} older removed`,
  );
  return { ...backupTakenMessage(backup), footer };
}

export function backupFailedMessage(error: unknown): Reply {
  return {
    status: 'error',
    title: 'The scheduled backup failed',
    text: `${messageOf(error)}\nNo older backup was removed to make room.`,
    buttons: [{ label: 'Back up now', command: 'backup now' }],
  };
}

export function pruneFailedMessage(error: unknown): Reply {
  return { status: 'warning', title: 'Older backups could not be removed', text: messageOf(error) };
}

export function sendFailedMessage(error: unknown): Reply {
  return { status: 'warning', title: 'The backup was taken, but its copy could not be sent', text: messageOf(error) };
}

export function restoreCompletedMessage(name: string, safetyBackup: string | undefined): Reply {
  return {
    status: 'ok',
    title: `Restored ${name}`,
    text: 'The restore was completed before this start. The new state is in force.',
    buttons: safetyBackup ? [goBackButton(safetyBackup)] : [],
  };
}

/** Where there is no local storage to restore to. Nothing if the archive has no such files, or a remote node gets them. */
export function whyLocalFilesStay(archive: VerifiedArchive, hasLocalNode: boolean): string | undefined {
  if (hasLocalNode) return 'CADDY_DATA_DIR is not set';
  const hasFiles = Object.keys(archive.metadata.files).some((path) => path.startsWith(`${CADDY_FOLDER}/`));
  const isShared = [...nodeFolders(archive).values()].includes(CADDY_FOLDER);
  return hasFiles && !isShared ? 'those of the local node have no place while GATEHOUSE_LOCAL_NODE is off' : undefined;
}

export function describeWaiting(nodes: readonly string[]): string | undefined {
  if (nodes.length === 0) return undefined;
  return `The certificates of ${shortList(nodes)} are not back yet. They follow as soon as they can, and an alert says when.`;
}

export function restoreWaitsPart(name: string, node: string, problem: string | undefined): PartStatus {
  return {
    part: 'restore',
    name: `A restore waits for ${node}`,
    state: 'warning',
    detail: `Its certificates from ${name} are not back yet${problem ? `: ${problem}` : ''}.`,
    button: BACKUPS,
  };
}

export function restoredOnNodeMessage(name: string, node: string, files: number): Reply {
  return {
    status: 'ok',
    title: `The restore has finished on ${node}`,
    text: files > 0 ? `${count(files, 'file')} of Caddy's came back.` : 'It had all of its certificates.',
    footer: name,
    buttons: [BACKUPS],
  };
}

export function restoreInterruptedMessage(name: string): Reply {
  return {
    status: 'warning',
    title: 'A restore was interrupted',
    text: `Nothing of ${name} was applied. The old state is in force.`,
  };
}
