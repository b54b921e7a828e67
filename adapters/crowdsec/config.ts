import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { PARSERS } from './parsers.ts';

/** Where the managed CrowdSec keeps its files. */
export function crowdSecPaths(root: string) {
  const rules = join(root, 'rules');
  return {
    root,
    /** All that an install changes, so that one copy can undo it. */
    rules,
    hub: join(rules, 'hub'),
    index: join(rules, 'hub', '.index.json'),
    wordLists: join(rules, 'data'),
    patterns: join(rules, 'patterns'),
    config: join(root, 'config.yaml'),
    database: join(root, 'crowdsec.db'),
    machine: join(root, 'machine.yaml'),
    bouncerKey: join(root, 'bouncer.key'),
    central: join(root, 'central.yaml'),
  };
}

export type CrowdSecPaths = ReturnType<typeof crowdSecPaths>;

export interface CrowdSecSettings {
  port: number;
  /** Files, or patterns of files. */
  accessLogs: readonly string[];
  central: boolean;
}

const BAN_FOR_FOUR_HOURS = {
  name: 'ban',
  filters: ['Alert.Remediation == true && Alert.GetScope() == "Ip"'],
  decisions: [{ type: 'ban', duration: '4h' }],
  on_success: 'break',
};

/** Writes the config, as JSON, which is YAML too. Resolves to a digest of it. */
export async function writeConfig(
  paths: CrowdSecPaths,
  { port, accessLogs, central }: CrowdSecSettings,
): Promise<string> {
  const named = (name: string): string => join(paths.root, `${name}.yaml`);
  const files = {
    [paths.config]: {
      common: { daemonize: false, log_media: 'stdout', log_level: 'info' },
      config_paths: {
        config_dir: paths.rules,
        data_dir: paths.wordLists,
        hub_dir: paths.hub,
        index_path: paths.index,
        simulation_path: named('simulation'),
      },
      crowdsec_service: { acquisition_path: named('acquisition'), parser_routines: 1 },
      // Without a branch, cscli asks the internet which one to use.
      cscli: { output: 'human', hub_branch: 'master' },
      db_config: { type: 'sqlite', db_path: paths.database, use_wal: true, flush: { max_items: 5000, max_age: '7d' } },
      api: {
        client: { credentials_path: paths.machine },
        server: {
          listen_uri: `127.0.0.1:${port}`,
          // At info it logs every poll.
          log_level: 'warning',
          profiles_path: named('profiles'),
          console_path: named('console'),
          online_client: central ? { credentials_path: paths.central } : undefined,
        },
      },
      prometheus: { enabled: false },
    },
    // The directory is watched, because Caddy may not have made the log yet.
    [named('acquisition')]: { filenames: accessLogs, force_inotify: true, labels: { type: 'caddy' } },
    [named('profiles')]: BAN_FOR_FOUR_HOURS,
    [named('simulation')]: { simulation: false },
    ...Object.fromEntries(Object.entries(PARSERS).map(([path, parser]) => [join(paths.rules, path), parser])),
  };
  for (const directory of [paths.hub, paths.wordLists, paths.patterns, ...Object.keys(files).map(dirname)]) {
    await mkdir(directory, { recursive: true, mode: 0o700 });
  }
  for (const log of accessLogs) await mkdir(dirname(log), { recursive: true });
  if (!existsSync(paths.index)) await writeFile(paths.index, '{}');
  for (const [path, content] of Object.entries(files)) await writeFile(path, JSON.stringify(content, null, 2));
  return createHash('sha256').update(JSON.stringify(files)).digest('hex');
}
