import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CaddyController } from '../../../adapters/caddy/controller.ts';
import { CaddyFeatures } from '../../../adapters/caddy/features.ts';
import { DnsCredentials } from '../../../core/certificates/dns-credentials.ts';
import { systemClock } from '../../../core/clock.ts';
import { Redactor } from '../../../core/secrets.ts';
import { Vault } from '../../../core/vault.ts';
import { states } from '../../support/arbitraries.ts';
import { describeEachCaddy } from '../../support/binaries.ts';
import { startCaddy } from '../../support/caddy.ts';
import { SEEDED } from '../../support/properties.ts';
import { freePort, scratchDirectory, startApp } from '../../support/servers.ts';

describeEachCaddy('$name', ({ bin }) => {
  test('accepts states with passwords, uploaded certificates and DNS credentials', async () => {
    const [caddy, ...apps] = [await startCaddy(bin), await startApp(), await startApp()];
    const vault = new Vault(randomBytes(32));
    const credentials = new DnsCredentials(vault, new Redactor());
    const context = {
      installation: 'test',
      bind: '127.0.0.1',
      httpPort: await freePort(),
      httpsPort: await freePort(),
      acme: { ca: `https://127.0.0.1:${await freePort()}/directory` },
      secrets: { open: (sealed) => vault.open(sealed), dns: (state, name) => credentials.of(state, name) },
    };
    const api = new CaddyController(
      caddy.admin,
      new CaddyFeatures(caddy.admin),
      context,
      scratchDirectory(),
      new Redactor(),
      systemClock,
    );
    const withSecrets = states(
      apps.map((app) => app.address),
      vault,
    ).filter(({ certificate, login }) => certificate.size + login.size > 0);
    await fc.assert(
      fc.asyncProperty(withSecrets, async (state) => {
        const input = { state, bannedRanges: [], draining: [], outOfRotation: new Map() };
        await (await api.inspect()).replaceWith(input);
        const running = await api.inspect();
        expect(running.configHash).toBe(await running.hashOf(input));
      }),
      { ...SEEDED, numRuns: 25 },
    );
  }, 120_000);
});
