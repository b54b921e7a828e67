import { configureOutgoingCalls } from '../../adapters/network/outgoing.ts';
import { checkToken } from '../../adapters/network/tokens.ts';
import { messageOf } from '../../core/errors.ts';
import { EMPTY_STATE } from '../../core/model/state.ts';
import { count } from '../../core/text/format.ts';
import { readBuildInfo } from '../build-info.ts';
import { loadConfig } from '../config/load.ts';
import type { Config } from '../config/schema.ts';
import { dataPaths } from '../data-paths.ts';
import { checkCaddy, checkDocker, checkKey, storedState, withoutLocalCaddy } from '../doctor/checks.ts';
import { checkCrowdSec } from '../doctor/crowdsec.ts';
import { examine, type Finding } from '../doctor/finding.ts';
import { statusFindings } from '../doctor/status.ts';
import { redactorFor } from '../log.ts';
import { PLATFORMS } from '../platforms.ts';
import { archiveFolder } from '../wiring/archives.ts';

const MARKS: Record<Finding['result'], string> = { ok: 'ok  ', warn: 'WARN', fail: 'FAIL', skip: '-   ' };

/** `gatehouse doctor`: checks everything that the bot depends on, running or not. */
export async function doctor(): Promise<number> {
  let config: Config;
  try {
    config = loadConfig();
  } catch (error) {
    return report([{ name: 'Config', result: 'fail', detail: messageOf(error) }]);
  }
  const redactor = redactorFor(config);
  const proxyWarning = configureOutgoingCalls(config);
  const paths = dataPaths(config.GATEHOUSE_DATA_DIR);

  let state = EMPTY_STATE;
  const data = await examine('Data', async () => {
    state = await storedState(paths, archiveFolder(config, paths, readBuildInfo(), undefined));
    return `${count(state.host.size, 'host')} in ${paths.root}`;
  });
  const others = await Promise.all([
    examine('Master key', () => checkKey(config, paths, state)),
    examine('Caddy', () => (config.GATEHOUSE_LOCAL_NODE ? checkCaddy(config, redactor) : withoutLocalCaddy(state))),
    ...PLATFORMS.map((platform) =>
      examine(platform.name, () => {
        const token = config[platform.tokenVariable];
        return token ? checkToken(platform.tokenCheck(token, config)) : undefined;
      }),
    ),
    examine('CrowdSec', () => checkCrowdSec(config, paths, state, redactor)),
    examine('Docker', () => checkDocker(config)),
    statusFindings(config, paths),
  ]);
  const findings: Finding[] = [
    { name: 'Config', result: proxyWarning ? 'warn' : 'ok', detail: proxyWarning ?? 'Every setting is valid.' },
    data,
    ...others.flat(),
  ];
  return report(findings.map((finding) => ({ ...finding, detail: redactor.mask(finding.detail) })));
}

function report(findings: readonly Finding[]): number {
  for (const { name, result, detail } of findings)
    process.stdout.write(`${MARKS[result]} ${name}: ${detail.replaceAll('\n', '\n     ')}\n`);
  return findings.some(({ result }) => result === 'fail') ? 1 : 0;
}
