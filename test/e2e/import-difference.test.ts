import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeEachCaddy, ownCaddy } from '../support/binaries.ts';
import { caddyfiles, FORGED, NAMES, requests } from '../support/caddyfiles.ts';
import { startImportRig } from '../support/import-rig.ts';
import { seededRuns } from '../support/properties.ts';

const FULL = { tags: ['full'] };
const RUNS = seededRuns(10);

async function inBatches(all, send) {
  const answers = [];
  for (let at = 0; at < all.length; at += 10) answers.push(...(await Promise.all(all.slice(at, at + 10).map(send))));
  return answers;
}

function hasNoCredentials({ auth, method, headers }) {
  return !auth?.startsWith('ann') && headers.cookie === 'session=bad' && method !== 'POST';
}

/** What reached an app now that did not before, if anything. */
function leak(request, old, now) {
  if (!now.echo) return undefined;
  if (!old.echo) return `Caddy answered ${old.status} ${old.text ?? ''}`;
  const passed = (answer, header) => String(answer.echo.headers[header]).includes('forged');
  const header = FORGED.find((name) => passed(now, name) && !passed(old, name));
  if (header) return `${header} arrived`;
  if (now.echo.headers['x-forwarded-for'] !== request.from) return 'x-forwarded-for arrived';
  // A route takes /api and leaves /apiary, so a path at the edge of a prefix may go to the site's other app.
  const moved = now.app !== old.app || now.echo.url !== old.echo.url;
  return moved && !/\/(api|apiary|admin|administrator)$|\/api\/admin$/.test(request.url)
    ? `went to ${old.app}${old.echo.url}`
    : undefined;
}

describeEachCaddy('with $name', ({ bin }) => {
  const timeout = 60_000 + RUNS.numRuns * 15_000;
  test('no generated Caddyfile lets in more once it is imported or adopted', { ...FULL, timeout }, async () => {
    const rig = await startImportRig(bin);
    const counts = { files: 0, names: 0, serving: 0, requests: 0, turnedAway: 0, guarded: 0, excepted: 0 };
    const leaks = [];
    for (const [text, all] of fc.sample(fc.tuple(caddyfiles(bin === ownCaddy?.bin), requests), RUNS)) {
      await rig.runPlain(text);
      const before = await inBatches(all, async (request) => {
        const answer = await rig.old(request);
        // Where nothing answered /api, a stripped route now gives what /api/ gave.
        const unanswered = !answer.echo && answer.status === 200 && request.url.endsWith('/api');
        return unanswered ? rig.old({ ...request, url: `${request.url}/` }) : answer;
      });
      await rig.eachWayIn(async (_, way) => {
        const after = await inBatches(all, rig.now);
        const found = all.map((request, at) => leak(request, before[at], after[at]));
        const at = found.findIndex(Boolean);
        if (at >= 0) leaks.push(`${way}: ${JSON.stringify(all[at])}: ${found[at]}\n${text}`);
        for (const name of NAMES) {
          const own = after.filter((_, index) => all[index].url.startsWith(`http://${name}/`));
          const serves = own.some(({ echo }) => echo);
          counts.names++;
          counts.serving += Number(serves);
          counts.guarded += Number(serves && own.some(({ status }) => status === 401 || status === 403));
          const strangers = own.filter((answer) => hasNoCredentials(all[after.indexOf(answer)]));
          counts.excepted += Number(
            strangers.some(({ echo }) => echo) && strangers.some(({ status }) => status === 401),
          );
        }
      });
      counts.files++;
      counts.requests += all.length;
      counts.turnedAway += before.filter(({ echo }) => !echo).length;
    }
    if (process.env.PROPERTY_RUNS) console.log({ ...counts, leaks: leaks.length });
    expect(leaks.join('\n\n')).toBe('');
    // Disabling every host would pass the above.
    expect(counts.serving / counts.names).toBeGreaterThan(0.25);
    expect(counts.guarded).toBeGreaterThan(0);
    expect(counts.excepted).toBeGreaterThan(0);
  });
});
