import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { readLastGood } from '../../../adapters/caddy/last-good.ts';
import { Vault } from '../../../core/vault.ts';

const FIXTURE = fileURLToPath(new URL('../../fixtures/last-good-config-1.json', import.meta.url));
const vaultOf = (byte: number) => new Vault(Buffer.alloc(32, byte));

test('a saved config opens whole with its key, and without its secrets otherwise', () => {
  const saved = { binary: '/usr/bin/caddy', withoutSecrets: { apps: { tls: {} } } };
  const whole = { apps: { tls: { certificates: { load_pem: [{ key: 'a private key' }] } } } };
  expect(readLastGood(FIXTURE, vaultOf(1))).toEqual({ ...saved, whole });
  expect([readLastGood(FIXTURE, vaultOf(2)), readLastGood(FIXTURE, undefined)]).toEqual([saved, saved]);
  expect(readLastGood(fileURLToPath(import.meta.url), vaultOf(1))).toBeUndefined();
});
