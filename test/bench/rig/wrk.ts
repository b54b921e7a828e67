import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, inject } from 'vitest';
import { scratchDirectory } from '../../support/servers.ts';

export const CONNECTIONS = 32;

/** Writes a wrk script that asks each site in turn, so that the order of routes favours neither config. */
export function visitEach(domains) {
  const path = join(scratchDirectory(), 'sites.lua');
  const requests = domains.map((domain) => `"GET / HTTP/1.1\\r\\nHost: ${domain}\\r\\n\\r\\n"`);
  writeFileSync(
    path,
    `local requests, turn = { ${requests.join(', ')} }, 0
     function request()
       turn = turn % #requests + 1
       return requests[turn]
     end`,
  );
  return path;
}

/** Sends requests for one second. */
export async function wrk(port, script) {
  const flags = ['--threads=1', `--connections=${CONNECTIONS}`, '--duration=1s', `--script=${script}`];
  const { env } = inject('programs');
  const { stdout, stderr } = await promisify(execFile)('wrk', [...flags, `http://127.0.0.1:${port}/`], { env });
  expect(stdout + stderr).not.toMatch(/Non-2xx|Socket errors|\.lua/);
  return {
    rate: Number(/Requests\/sec:\s+(\S+)/.exec(stdout)[1]),
    requests: Number(/(\d+) requests in/.exec(stdout)[1]),
  };
}
