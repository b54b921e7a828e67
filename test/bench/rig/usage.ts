import { readFileSync } from 'node:fs';
import { median, sum } from './numbers.ts';
import { pause } from './scale.ts';

const TICKS_PER_SECOND = 100;

/** User and system time of all the process's threads so far. */
export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

function residentBytes(pid) {
  return 1024 * Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);
}

/** What these processes use together in the coming seconds: their share of one core, and their median resident size. */
export async function usageOf(pids, seconds) {
  const started = { at: performance.now(), cpu: sum(pids.map(cpuSeconds)) };
  const sizes = [];
  while (sizes.length < seconds) {
    await pause(1);
    sizes.push(sum(pids.map(residentBytes)));
  }
  const elapsed = (performance.now() - started.at) / 1000;
  return { cpu: (sum(pids.map(cpuSeconds)) - started.cpu) / elapsed, memory: median(sizes) };
}
