import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { codeOf } from '../../core/errors.ts';

/**
 * Tells a process from every other that had or will have its pid. A process that has ended has no identity,
 * even while it lingers as a zombie. Throws when the system cannot be asked, which is no proof of death.
 */
export const identify = process.platform === 'linux' ? identifyFromProc : identifyFromPs;

function identifyFromProc(pid: number): string | undefined {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ESRCH') return undefined;
    throw error;
  }
  // The program's name may hold spaces and brackets, so count the fields from its end.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, threads, startTime] = [fields[0], Number(fields[17]), fields[19]];
  // The first thread turns zombie while the others still hold the process's ports.
  if ((state === 'Z' || state === 'X') && threads <= 1) return undefined;
  return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${startTime}`;
}

export function identifyFromPs(pid: number): string | undefined {
  const { stdout, error } = spawnSync('ps', ['-o', 'state=', '-o', 'lstart=', '-p', String(pid)], {
    encoding: 'utf8',
    // The start time must read the same whatever the bot's locale and time zone.
    env: { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' },
  });
  if (error) throw error;
  const [state, ...startTime] = stdout.trim().split(/\s+/);
  return !state || state.startsWith('Z') ? undefined : startTime.join(' ');
}
