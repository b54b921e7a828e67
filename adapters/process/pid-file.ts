import { createHash } from 'node:crypto';
import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Log } from '../../core/log.ts';
import type { Program } from '../../core/supervision.ts';
import { ps, readStat } from './process-list.ts';

const pidRecord = z.object({
  // Signalling 0, or the group of 1, would reach far more than one program.
  pid: z.int().min(2),
  identity: z.string(),
  fingerprint: z.string(),
});

export type PidRecord = z.infer<typeof pidRecord>;

type Named = Pick<Program, 'name' | 'directory'>;

const pathOf = (program: Named) => join(program.directory, `${program.name}.pid`);

/** The process that the pid file names, if that very one still runs. */
export function recordedProcess(program: Named): PidRecord | undefined {
  const record = readPidFile(program);
  return record && identify(record.pid) === record.identity ? record : undefined;
}

/** A missing or damaged file names no process. */
function readPidFile(program: Named): PidRecord | undefined {
  try {
    return pidRecord.parse(JSON.parse(readFileSync(pathOf(program), 'utf8')));
  } catch {
    return undefined;
  }
}

/** Writes the pid file, unless it names this process already. A full disk stops no process from running. */
export function recordProcess(program: Named, pid: number, fingerprint: string, log: Log): void {
  try {
    const identity = identify(pid);
    if (identity && recordedProcess(program)?.pid !== pid) writePidFile(program, { pid, identity, fingerprint });
  } catch (err) {
    log.warn({ err }, `Could not write the pid file of ${program.name}`);
  }
}

export function writePidFile(program: Named, record: PidRecord): void {
  const draft = `${pathOf(program)}.new`;
  writeFileSync(draft, `${JSON.stringify(record)}\n`, { mode: 0o600 });
  renameSync(draft, pathOf(program));
}

export function removePidFile(program: Named): void {
  rmSync(pathOf(program), { force: true });
}

/** Changes when the program is upgraded or started differently. A hash, since the environment may hold secrets. */
export function fingerprintOf({ file, args, env }: Program): string {
  const modified = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
  const variables = Object.entries(env).sort();
  return createHash('sha256')
    .update(JSON.stringify([file, modified, args, variables]))
    .digest('hex');
}

/**
 * Tells a process from every other that had or will have its pid. A process that has ended has no identity,
 * even while it lingers as a zombie. Throws when the system cannot be asked, which is no proof of death.
 */
export const identify = process.platform === 'linux' ? identifyFromProc : identifyFromPs;

function identifyFromProc(pid: number): string | undefined {
  const stat = readStat(pid);
  return stat && `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${stat.startTime}`;
}

export function identifyFromPs(pid: number): string | undefined {
  const [state, ...startTime] = ps('-o', 'state=', '-o', 'lstart=', '-p', String(pid)).trim().split(/\s+/);
  return !state || state.startsWith('Z') ? undefined : startTime.join(' ');
}
