import type { Alerts } from './alerts/alerts.ts';
import type { BuildInfo } from './status.ts';
import type { Memory } from './storage.ts';

const RUNNING = 'version';
const UNANNOUNCED = 'upgrade to announce';

function versionName({ version, commit }: BuildInfo): string {
  return commit === 'unknown' ? version : `${version} (${commit.slice(0, 12)})`;
}

/** The version that last used this database, if it was another. */
export function previousVersion(memory: Memory, build: BuildInfo): string | undefined {
  const last = memory.get(RUNNING);
  return last === versionName(build) ? undefined : last;
}

export function recordVersion(
  memory: Memory,
  build: BuildInfo,
  backup: string | undefined,
  previous = previousVersion(memory, build),
): void {
  const saved = backup
    ? `A backup from before the upgrade is in ${backup}.`
    : 'The backup before the upgrade failed, but the database needed no change.';
  if (previous) memory.set(UNANNOUNCED, `It was ${previous}. ${saved}`);
  memory.set(RUNNING, versionName(build));
}

/** Call it in a transaction, and it is said once. */
export function announceUpgrade(memory: Memory, build: BuildInfo, alerts: Alerts): void {
  const text = memory.get(UNANNOUNCED);
  if (!text) return;
  memory.delete(UNANNOUNCED);
  alerts.post({ kind: 'system', reply: { status: 'info', title: `Gatehouse is now ${versionName(build)}`, text } });
}
