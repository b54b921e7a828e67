import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { STAGING } from '../../../adapters/archive/caddy-storage.ts';
import { LocalStorage } from '../../../adapters/archive/local-storage.ts';
import { localFiles } from '../../../adapters/files/local-files.ts';
import { scratchDirectory } from '../../support/servers.ts';

test("a restore killed while it lists its moves leaves nothing in Caddy's storage", async () => {
  const storage = scratchDirectory();
  writeFileSync(join(storage, 'instance.uuid'), 'kept');
  mkdirSync(join(storage, STAGING));
  writeFileSync(join(storage, STAGING, 'moves.json.new'), '[{"path":');
  await new LocalStorage(storage, localFiles).rollBack();
  expect(readdirSync(storage)).toEqual(['instance.uuid']);
});
