import { readFileSync, writeFileSync } from 'node:fs';
import { median, sum } from './numbers.ts';
import { pause } from './scale.ts';

const TICKS_PER_SECOND = 100;

/** User and system time of all the process's threads so far. */
export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

function residentBytes(pid, field = 'VmRSS') {
  return 1024 * Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);
}

/** What these processes use together in the coming seconds: their share of one core, and their median resident size. */
export async function usageOf(pids, seconds) {
  const started = { at: performance.now(), cpu: sum(pids.map(cpuSeconds)) };
  const sizes = [];
  while (sizes.length < seconds) {
    await pause(1);
    sizes.push(sum(pids.map((pid) => residentBytes(pid))));
  }
  const elapsed = (performance.now() - started.at) / 1000;
  return { cpu: (sum(pids.map(cpuSeconds)) - started.cpu) / elapsed, memory: median(sizes) };
}

/** How far a process's resident size peaks above what it is now, while the work runs. */
export async function riseInMemory(pid, work) {
  // This resets the peak that Linux has recorded.
  writeFileSync(`/proc/${pid}/clear_refs`, '5');
  const before = residentBytes(pid);
  await work();
  return residentBytes(pid, 'VmHWM') - before;
}
