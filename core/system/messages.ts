import type { Alert } from '../alerts/alerts.ts';
import type { EntityRef } from '../model/sealed.ts';
import type { PartStatus } from '../status.ts';
import { byteSize, sentences, shortList } from '../text/format.ts';
import type { StorageCondition } from './storage.ts';

export const UNSAVED_NOTE =
  'Only in memory: the database takes no writes, so a restart before it does would lose its record of this.';

/** An alert that says what `/status` says. It has no kind, because a chat that follows only outages depends on it too. */
export function alertOf({ name, state, detail, button }: PartStatus): Alert {
  const status = state === 'down' ? 'error' : 'warning';
  return {
    reply: {
      status,
      title: name,
      text: detail,
      buttons: [...(button ? [button] : []), { label: 'Status', command: 'status' }],
    },
  };
}

const STILL_WORKS = 'Sites are still served and alerts still go out.';
const RESTORE_STEPS = 'Take a backup, stop Gatehouse, and give that backup to "gatehouse restore --file".';
const BACK_UP = {
  button: { label: 'Back up now', command: 'backup now', style: 'primary' },
  instruction: '/backup now takes one.',
} as const;

/** For a bot that still runs, and so has newer data than any backup. */
export function damageAdvice(reason: string): string {
  return `SQLite says: ${reason}. Changes are refused, and Gatehouse may not start on this file, so do not restart it yet. ${RESTORE_STEPS} Check the disk too.`;
}

export const EDIT_UNDONE: Alert = {
  reply: {
    status: 'warning',
    title: "Another program's edit of the database was undone",
    text: 'The file no longer matched what Gatehouse works with, so Gatehouse wrote its own data back. Stop it before you edit its database.',
  },
};

export function storagePart(condition: StorageCondition): PartStatus {
  const { state, writeProblem } = condition;
  // This is the name by which `/healthz` has always reported it.
  const part = { part: 'database', state, critical: state === 'down' };
  if (writeProblem?.kind === 'locked') {
    const detail = `Another program holds its write lock, so changes are refused. Close that program, such as an sqlite3 shell or a database browser, and Gatehouse recovers by itself. ${STILL_WORKS}`;
    return { ...part, name: 'The database is locked', detail };
  }
  if (writeProblem?.kind === 'damaged') {
    const detail = `${damageAdvice(writeProblem.reason)} ${STILL_WORKS}`;
    // Like a lost file, it does not fail `/healthz`.
    return { ...part, name: 'The database file is damaged', detail, critical: false, ...BACK_UP };
  }
  return { ...part, ...describeDisk(condition) };
}

function describeDisk({ state, writeProblem, disk, lacksRoom }: StorageCondition): Pick<PartStatus, 'name' | 'detail'> {
  const broken = writeProblem ? 'The database cannot be written' : 'The disk is full';
  const detail = sentences(
    writeProblem && `SQLite says: ${writeProblem.reason}.`,
    disk && `${byteSize(disk.free)} of ${byteSize(disk.size)} is free for ${disk.directory}.`,
    lacksRoom && 'Free some space: changes, backups and new certificates fail on a full disk.',
    writeProblem && !lacksRoom && 'Look for a quota, a read-only mount or a failing disk.',
    state === 'down' && STILL_WORKS,
  );
  return {
    name: { down: broken, warning: 'The disk is nearly full', ok: 'Storage' }[state],
    detail: detail ?? 'It can be written.',
  };
}

/** It does not fail `/healthz`: whatever restarts an unhealthy bot would destroy the only copy. */
export function lostDatabasePart(path: string): PartStatus {
  return {
    part: 'database_file',
    name: 'The database file is gone',
    state: 'down',
    detail: `${path} was deleted or replaced, so a restart would lose data, and changes are refused. ${RESTORE_STEPS}`,
    ...BACK_UP,
  };
}

/** Like a lost database, it does not fail `/healthz`. */
export function keyFilePart(path: string, problem: 'missing' | 'different'): PartStatus {
  const fix = 'The key in use is only in memory, and a restart would lose it.';
  return {
    part: 'master_key',
    name: problem === 'missing' ? 'The master key file is gone' : 'The master key file has changed',
    state: 'down',
    detail:
      problem === 'missing'
        ? `${path} is missing. ${fix}`
        : `${path} does not hold the key in use. If you meant that, restart Gatehouse. ${fix}`,
    button: { label: 'Write it back', command: 'key save', style: 'primary' },
    instruction: '/key save writes it back.',
  };
}

export const KEY_CHANGED: Alert = {
  reply: {
    status: 'warning',
    title: 'Gatehouse started with a different master key',
    text: 'Encrypted backups that were sent earlier open only with the old one. Keep a copy of both.',
  },
};

export function unreadableSecretsPart(unreadable: readonly EntityRef[]): PartStatus {
  const names = shortList(unreadable.map(({ kind, key }) => `${kind} ${key}`));
  return {
    part: 'secrets',
    name: 'Secrets cannot be opened',
    state: 'down',
    detail: `The master key does not open the secrets of ${names}, so they do not work. Put the old key back and restart, or give them again.`,
    critical: true,
  };
}
