import type { Command } from '../core/chat/command.ts';
import { aclCommands } from './acl/index.ts';
import { alertsCommands } from './alerts/index.ts';
import { authCommands } from './auth/index.ts';
import { backupCommands } from './backup/index.ts';
import { banCommands } from './ban/index.ts';
import { boardCommands } from './board/index.ts';
import { certCommands } from './cert/index.ts';
import { configCommands } from './config/index.ts';
import { crowdsecCommands } from './crowdsec/index.ts';
import { dnsCommands } from './dns/index.ts';
import { dockerCommands } from './docker/index.ts';
import { edgeCommands } from './edge/index.ts';
import { generalCommands } from './general/index.ts';
import { groupCommands } from './group/index.ts';
import { healthCommands } from './health/index.ts';
import { helpCommands } from './help/index.ts';
import { historyCommands } from './history/index.ts';
import { homeCommands } from './home/index.ts';
import { hostCommands } from './host/index.ts';
import { keyCommands } from './key/index.ts';
import { nodeCommands } from './node/index.ts';
import { ratelimitCommands } from './ratelimit/index.ts';
import { redirectCommands } from './redirect/index.ts';
import { routeCommands } from './route/index.ts';
import { securityCommands } from './security/index.ts';
import { settingsCommands } from './settings/index.ts';
import { silenceCommands } from './silence/index.ts';
import { statusCommands } from './status/index.ts';
import { targetCommands } from './target/index.ts';
import { trafficCommands } from './traffic/index.ts';
import { userCommands } from './user/index.ts';
import { wafCommands } from './waf/index.ts';
import { windowCommands } from './window/index.ts';

/** Every folder of commands, in the order of menus and help. */
const FOLDERS = [
  [
    homeCommands,
    statusCommands,
    boardCommands,
    hostCommands,
    groupCommands,
    targetCommands,
    routeCommands,
    redirectCommands,
    dockerCommands,
  ],
  [historyCommands, configCommands, healthCommands, trafficCommands, silenceCommands, windowCommands, alertsCommands],
  [
    backupCommands,
    keyCommands,
    certCommands,
    dnsCommands,
    securityCommands,
    aclCommands,
    authCommands,
    ratelimitCommands,
  ],
  [
    wafCommands,
    crowdsecCommands,
    banCommands,
    settingsCommands,
    edgeCommands,
    nodeCommands,
    userCommands,
    generalCommands,
  ],
  [helpCommands],
] as const;

/** All that any folder asks for, so that the compiler names whatever the wiring leaves out. */
type Dependencies = (typeof FOLDERS)[number][number] extends (dependencies: infer All) => Command[] ? All : never;

export function listCommands(dependencies: Omit<Dependencies, 'allCommands'>): Command[] {
  const commands: Command[] = FOLDERS.flat().flatMap((folder) =>
    folder({ ...dependencies, allCommands: () => commands }),
  );
  return commands;
}
