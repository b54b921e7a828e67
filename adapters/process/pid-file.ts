import { createHash } from 'node:crypto';
import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Program } from '../../core/supervision.ts';

const pidRecord = z.object({
  // Signalling 0, or the group of 1, would reach far more than one program.
  pid: z.int().min(2),
  identity: z.string(),
  fingerprint: z.string(),
});

export type PidRecord = z.infer<typeof pidRecord>;

const pathOf = (program: Program) => join(program.directory, `${program.name}.pid`);

/** A missing or damaged file names no process. */
export function readPidFile(program: Program): PidRecord | undefined {
  try {
    return pidRecord.parse(JSON.parse(readFileSync(pathOf(program), 'utf8')));
  } catch {
    return undefined;
  }
}

export function writePidFile(program: Program, record: PidRecord): void {
  const draft = `${pathOf(program)}.new`;
  writeFileSync(draft, `${JSON.stringify(record)}\n`, { mode: 0o600 });
  renameSync(draft, pathOf(program));
}

export function removePidFile(program: Program): void {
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
