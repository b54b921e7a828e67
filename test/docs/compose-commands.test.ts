import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/checkout.ts';
import { scratchDirectory } from '../support/servers.ts';

/** With no PATH, these functions are all that the shell can run. */
const STAND_INS = `PATH=
cp() { :; }
git() { :; }
docker() { if [ "$2" = up ]; then echo "$BUILDX_NO_DEFAULT_ATTESTATIONS"; fi; }
`;

test('each documented `docker compose up` builds without attestations, which would restart Caddy', () => {
  const page = readFileSync(join(ROOT, 'docs/deploy.md'), 'utf8');
  const scripts = [...page.matchAll(/```sh\n([^`]*compose up[^`]*)```/g)].map(([, script]) => script);
  expect(scripts).not.toEqual([]);
  for (const script of scripts)
    expect(
      execFileSync('/bin/sh', ['-ec', STAND_INS + script], { cwd: scratchDirectory(), env: {}, encoding: 'utf8' }),
    ).toBe('1\n');
});
