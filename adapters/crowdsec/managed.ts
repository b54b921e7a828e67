import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { CredentialsRejected, type CrowdSecProcess } from '../../core/crowdsec/api.ts';
import { BASE_PRESET } from '../../core/crowdsec/curated.ts';
import type { FetchedRule, Hub, HubRule, RuleText } from '../../core/crowdsec/hub.ts';
import { fetchMissing, preferredHubIndex, type RuleStore } from '../../core/crowdsec/presets.ts';
import { messageOf } from '../../core/errors.ts';
import type { Redactor } from '../../core/secrets.ts';
import type { KeyValueStore } from '../../core/storage.ts';
import type { ProcessStatus, Program, Supervisor } from '../../core/supervision.ts';
import { type CrowdSecPaths, writeConfig } from './config.ts';
import type { LocalApiCredentials } from './local-api.ts';
import type { CrowdSecPrograms } from './programs.ts';
import { forgetRegistration, joinCentralApi, register } from './registration.ts';
import { CscliRuleStore } from './rule-store.ts';

const PORT_KEY = 'crowdsec port';
const BASE_RULE: HubRule = { kind: 'parsers', name: 'crowdsecurity/http-logs' };

export interface ManagedCrowdSecOptions {
  paths: CrowdSecPaths;
  runDirectory: string;
  accessLogs: readonly string[];
  /** Join the central API. */
  central: boolean;
}

/** The CrowdSec that Gatehouse starts itself. */
export class ManagedCrowdSec implements CrowdSecProcess, RuleStore {
  centralProblem: string | undefined;
  readonly #rules: CscliRuleStore;
  #access: LocalApiCredentials | undefined;
  #supervised = false;
  #installing = false;

  constructor(
    private readonly options: ManagedCrowdSecOptions,
    private readonly programs: CrowdSecPrograms,
    private readonly hub: Hub,
    private readonly supervisor: Supervisor,
    private readonly kv: KeyValueStore,
    private readonly redactor: Redactor,
  ) {
    this.#rules = new CscliRuleStore(options.paths, programs);
  }

  /** Of its API, on 127.0.0.1. Chosen at the first start, as the usual 8080 is often taken. */
  get port(): number | undefined {
    return Number(this.kv.get(PORT_KEY)) || undefined;
  }

  access(): LocalApiCredentials {
    // While it is not running, whoever has its port must not be sent the credentials.
    if (!this.#access || !this.status().pid) throw new Error('CrowdSec is not running.');
    return this.#access;
  }

  missing(): string | undefined {
    return this.programs.missing();
  }

  async start(): Promise<void> {
    const program = this.#program(await this.#prepare());
    this.#supervised = true;
    await this.supervisor.start(program);
  }

  async stop(): Promise<void> {
    // The supervisor ends only what it has taken over, and an earlier run may have left one behind.
    const leftBehind = !this.#supervised && existsSync(join(this.options.runDirectory, 'crowdsec.pid'));
    this.#supervised = true;
    if (leftBehind && !this.missing()) await this.supervisor.start(this.#program(''));
    await this.supervisor.stop();
  }

  async repair(error: unknown): Promise<boolean> {
    const { pid, lastError = '' } = this.supervisor.status();
    const exitError = pid ? '' : lastError;
    const portTaken = exitError.includes('address already in use');
    const unregistered =
      error instanceof CredentialsRejected || /machine not found|incorrect Username or Password/.test(exitError);
    if (!portTaken && !unregistered) return false;
    await this.stop();
    if (portTaken) this.kv.delete(PORT_KEY);
    else await forgetRegistration(this.options.paths);
    return true;
  }

  checkConfig(): Promise<void> {
    return this.#rules.check();
  }

  async describeBinary(): Promise<string> {
    const missing = this.missing();
    if (missing) throw new Error(missing);
    return `${(await this.programs.version()) ?? 'An unknown version'} at ${this.programs.path('crowdsec')}`;
  }

  status(): ProcessStatus {
    const { lastError, ...status } = this.supervisor.status();
    const [, ending, output] = /^(.*?): (.*)$/s.exec(lastError ?? '') ?? [];
    // After a kill its last line is ordinary logging, not a cause.
    const cause = output && !ending?.includes('killed') ? `: ${this.programs.lastErrorIn(output)}` : '.';
    return { ...status, lastError: lastError && `${ending ?? lastError}${cause}` };
  }

  installed(): Promise<(rule: HubRule) => boolean> {
    return this.#rules.installed();
  }

  read(rules: readonly HubRule[]): Promise<RuleText[]> {
    return this.#rules.read(rules);
  }

  async add(rules: readonly FetchedRule[], prove?: () => Promise<void>): Promise<void> {
    await this.#prepare();
    const has = await this.installed();
    this.#installing = true;
    try {
      await this.#rules.add(
        rules.filter((rule) => !has(rule)),
        prove,
      );
    } finally {
      this.#installing = false;
    }
  }

  /** Does whatever is not done yet. Resolves to a digest of the config. */
  async #prepare(): Promise<string> {
    const { paths, accessLogs, central } = this.options;
    if (!this.#installing) await this.#rules.rollBack();
    const port = this.port ?? (await freePort());
    this.kv.set(PORT_KEY, String(port));
    const configure = (central: boolean): Promise<string> => writeConfig(paths, { port, accessLogs, central });
    let digest = await configure(false);
    const access = await register(paths, this.programs, `http://127.0.0.1:${port}`);
    for (const secret of [access.bouncerKey, access.machine?.password ?? '']) this.redactor.add(secret);
    this.#access = access;
    if (!(await this.installed())(BASE_RULE)) {
      await this.#rules.add(await fetchMissing(BASE_PRESET, await preferredHubIndex(this.hub), this));
    }
    if (central) {
      digest = await configure(true);
      // Local protection works without the central API.
      if (!(await this.#join())) digest = await configure(false);
    }
    return digest;
  }

  async #join(): Promise<boolean> {
    try {
      this.redactor.add(await joinCentralApi(this.options.paths, this.programs));
      this.centralProblem = undefined;
    } catch (error) {
      this.centralProblem = `Not joined, and tried again at the next start. ${messageOf(error)}`;
    }
    return this.centralProblem === undefined;
  }

  #program(digest: string): Program {
    return {
      name: 'crowdsec',
      file: this.programs.path('crowdsec'),
      args: ['-c', this.options.paths.config],
      // The supervisor replaces a process whose environment differs, and so one that has an old config.
      env: { ...this.programs.env, GATEHOUSE_CONFIG_DIGEST: digest },
      directory: this.options.runDirectory,
    };
  }
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
