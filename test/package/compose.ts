import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { parse } from 'yaml';

/** A stack as Debian's docker-compose reads it. That needs no engine, and the address of none is given. */
export function readStack(directory) {
  const env = { PATH: '/usr/bin:/bin', HOME: directory, DOCKER_HOST: `unix://${join(directory, 'dead.sock')}` };
  return parse(execFileSync('docker-compose', ['config'], { cwd: directory, env, encoding: 'utf8' }));
}
