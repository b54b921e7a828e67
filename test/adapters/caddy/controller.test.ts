import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { CaddyController } from '../../../adapters/caddy/controller.ts';
import { CaddyFeatures } from '../../../adapters/caddy/features.ts';
import { systemClock } from '../../../core/clock.ts';
import { validate } from '../../../core/model/kinds.ts';
import { Redactor } from '../../../core/secrets.ts';
import { states } from '../../support/arbitraries.ts';
import { describeEachCaddy } from '../../support/binaries.ts';
import { startCaddy } from '../../support/caddy.ts';
import { SEEDED } from '../../support/properties.ts';
import { freePort, scratchDirectory, startApp } from '../../support/servers.ts';

describeEachCaddy('$name', ({ bin }) => {
  it('accepts the config of every state that validates, and then shows no drift from it', async () => {
    const caddy = await startCaddy(bin);
    const apps = [await startApp(), await startApp(), await startApp()];
    const directory = scratchDirectory();
    const context = {
      installation: 'test',
      bind: '127.0.0.1',
      httpPort: await freePort(),
      httpsPort: await freePort(),
      logFile: join(directory, 'caddy.log'),
      acme: { ca: `https://127.0.0.1:${await freePort()}/directory` },
    };
    const api = new CaddyController(
      caddy.admin,
      new CaddyFeatures(caddy.admin),
      context,
      directory,
      new Redactor(),
      systemClock,
    );

    await fc.assert(
      fc.asyncProperty(states(apps.map((app) => app.address)), async (state) => {
        const input = { state: validate(state), bannedRanges: [], draining: [], outOfRotation: new Map() };
        await (await api.inspect()).replaceWith(input);
        const running = await api.inspect();
        expect(running.configHash).toBe(await running.hashOf(input));
      }),
      { ...SEEDED, numRuns: 200 },
    );
    // Otherwise no state had an active check, the part of the config that holds the most typed text.
    expect(apps.flatMap((app) => app.requests)).not.toEqual([]);
  }, 120_000);
});
