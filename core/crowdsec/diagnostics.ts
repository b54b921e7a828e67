import { messageOf } from '../errors.ts';
import type { Check, PartStatus } from '../status.ts';
import { count } from '../text/format.ts';
import { CredentialsRejected, type CrowdSecProcess, type LocalApi } from './api.ts';
import type { Bans } from './bans.ts';
import type { CrowdSec } from './crowdsec.ts';
import { CHECK_BUTTON } from './messages.ts';

/** The one line of `/status`. It makes no call, and is left out while CrowdSec is not wanted. */
export function crowdSecParts(crowdsec: CrowdSec, bans: Bans): PartStatus[] {
  if (!crowdsec.wanted) return [];
  const problem = crowdsec.problem();
  const state = ({ up: problem ? 'warning' : 'ok', down: 'down', starting: 'warning', off: 'warning' } as const)[
    crowdsec.phase
  ];
  const working = `${crowdsec.managed ? 'Managed' : 'External'}. ${count(bans.known().length, 'ban')} in force.`;
  return [{ part: 'crowdsec', name: 'CrowdSec', state, detail: problem ?? working, button: CHECK_BUTTON }];
}

/** Tries each link between the binary and Caddy, now. */
export async function diagnoseCrowdSec(
  crowdsec: CrowdSec,
  instance: CrowdSecProcess | undefined,
  api: LocalApi,
  bans: Bans,
): Promise<Check[]> {
  if (!instance) return checkApi(crowdsec, api, bans);
  const binary = check('Binary', () => instance.describeBinary());
  if (!crowdsec.wanted) return [await binary];
  const config = check('Config', () => instance.checkConfig().then(() => 'CrowdSec accepts it.'));
  const { pid, restarts, lastError } = instance.status();
  const process: Check = pid
    ? {
        name: 'Process',
        state: 'ok',
        detail: `Running, pid ${pid}.${restarts > 0 ? ` ${count(restarts, 'restart')}.` : ''}`,
      }
    : { name: 'Process', state: 'down', detail: lastError ?? 'Not running.' };
  const { centralProblem } = instance;
  const central: Check[] = centralProblem ? [{ name: 'Central API', state: 'limited', detail: centralProblem }] : [];
  return (await Promise.all([binary, config, process, checkApi(crowdsec, api, bans), central])).flat();
}

async function checkApi(crowdsec: CrowdSec, api: LocalApi, bans: Bans): Promise<Check[]> {
  const asBouncer = api.verify('bouncer');
  return Promise.all([
    check('API', async () => {
      await asBouncer.catch((error: unknown) => {
        if (!(error instanceof CredentialsRejected)) throw error;
      });
      return 'It answers.';
    }),
    check('Credentials', () => api.verify('machine').then(() => 'The machine can log in.')),
    check('Bouncer', async () => {
      await asBouncer;
      const problem = crowdsec.problem();
      if (problem) throw new Error(problem);
      return crowdsec.wanted ? `Caddy enforces ${count(bans.known().length, 'ban')}.` : 'Its key is accepted.';
    }),
  ]);
}

async function check(name: string, attempt: () => Promise<string>): Promise<Check> {
  try {
    return { name, state: 'ok', detail: await attempt() };
  } catch (error) {
    return { name, state: 'down', detail: messageOf(error) };
  }
}
