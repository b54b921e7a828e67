import { expect, test } from 'vitest';
import { issuanceReader } from '../../../adapters/caddy/issuance-lines.ts';

const failed = (error) => ({
  logger: 'tls.obtain',
  msg: 'could not get certificate from issuer',
  identifier: 'a.test',
  error,
});

test("the CA's reason is found in the lines of Caddy 2.6, masked, and a cancelled attempt is no failure", () => {
  const read = issuanceReader((text) => text.replace('hunter2', '••••'));
  const problem_type = 'urn:ietf:params:acme:error:connection';
  read({ msg: 'challenge failed', identifier: 'a.test', challenge_type: 'http-01', problem_type, error: 'refused' });
  expect(read(failed('[a.test] solving challenges: no solvers available')).failure).toBe('connection: refused');
  expect(read(failed('GET /update?token=hunter2 (ca=https://ca.test/dir)')).failure).toBe('GET /update?token=••••');
  expect(read(failed('context canceled'))).toBeUndefined();
});
