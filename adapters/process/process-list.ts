import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { codeOf } from '../../core/errors.ts';

export interface ListedProcess {
  pid: number;
  /** The program and its arguments, joined by spaces. */
  commandLine: string;
}

interface TableRow extends ListedProcess {
  user: number;
  group: number;
  startTime: number;
}

/** This user's processes that lead a process group, as every supervised one does. The oldest comes first. */
export function listProcesses(table = process.platform === 'linux' ? tableFromProc : tableFromPs): ListedProcess[] {
  return table()
    .filter(({ pid, group, user }) => pid > 1 && pid === group && user === process.getuid?.())
    .sort((a, b) => a.startTime - b.startTime || a.pid - b.pid);
}

function tableFromProc(): TableRow[] {
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
  return pids.flatMap((pid) => {
    const stat = readStat(pid);
    if (!stat) return [];
    // The owner of its directory would not do: that is root for a program with the right to low ports.
    const user = Number(/^Uid:\s+(\d+)/m.exec(readProc(pid, 'status') ?? '')?.[1]);
    const commandLine = (readProc(pid, 'cmdline') ?? '').replaceAll('\0', ' ').trimEnd();
    return [{ pid, user, commandLine, ...stat }];
  });
}

export function tableFromPs(): TableRow[] {
  const columns = ['pid', 'pgid', 'uid', 'lstart', 'args'].flatMap((name) => ['-o', `${name}=`]);
  const rows = ps('-A', '-ww', ...columns).matchAll(/^ *(\d+) +(\d+) +(\d+) +(.+? \d{4}) +(.*)$/gm);
  return [...rows].map(([, pid, group, user, started = '', commandLine = '']) => ({
    pid: Number(pid),
    group: Number(group),
    user: Number(user),
    startTime: Date.parse(started),
    commandLine,
  }));
}

/** Nothing for a process that has ended, even while it lingers as a zombie. */
export function readStat(pid: number): Pick<TableRow, 'group' | 'startTime'> | undefined {
  const stat = readProc(pid, 'stat');
  if (stat === undefined) return undefined;
  // The program's name may hold spaces and brackets, so count the fields from its end.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, threads] = [fields[0], Number(fields[17])];
  // The first thread turns zombie while the others still hold the process's ports.
  if ((state === 'Z' || state === 'X') && threads <= 1) return undefined;
  return { group: Number(fields[2]), startTime: Number(fields[19]) };
}

/** Nothing if the process has gone, or is another user's and hidden. */
function readProc(pid: number, file: string): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch (error) {
    if (/^(ENOENT|ESRCH|EPERM|EACCES)$/.test(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

export function ps(...args: string[]): string {
  const { stdout, error } = spawnSync('ps', args, {
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
    // The start time must read the same whatever the bot's locale and time zone.
    env: { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' },
  });
  if (error) throw error;
  return stdout;
}
