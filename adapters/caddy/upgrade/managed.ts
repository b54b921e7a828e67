import { messageOf, Refusal } from '../../../core/errors.ts';
import { type CaddyUpgrader, UpgradeFailed, type UpgradePlan } from '../../../core/nodes/upgrade.ts';
import { RELEASE_VERSION } from '../binary/release.ts';
import type { UpgradedBinary } from '../binary/upgraded.ts';
import type { ManagedCaddy } from '../managed.ts';
import { catalogue, oncePerName, type Plugin, pluginsNamed } from './catalogue.ts';
import { downloadService, officialRelease } from './downloads.ts';
import { goBuild } from './go-build.ts';
import { type AddedModule, inspectBinary, isAtLeast } from './inspect.ts';
import type { BinarySource } from './source.ts';

/** Any Caddy of this series has all the features that depend on a version. */
const SERIES = RELEASE_VERSION.replace(/\.\d+$/, '');

export interface ManagedUpgraderOptions {
  caddy: Pick<ManagedCaddy, 'binary' | 'upgradeTo'>;
  upgraded: UpgradedBinary;
  /** Where Go is looked for, with its settings. */
  env: NodeJS.ProcessEnv;
  releasesUrl: string | undefined;
  downloadUrl: string | undefined;
}

/** Upgrades the Caddy that Gatehouse runs. */
export class ManagedUpgrader implements CaddyUpgrader {
  readonly #stopping = new AbortController();
  #underWay: Promise<string> | undefined;

  constructor(private readonly options: ManagedUpgraderOptions) {}

  async plan(names: readonly string[]): Promise<UpgradePlan> {
    this.#refuseIfUnderWay();
    const wanted = pluginsNamed(names);
    const { binary } = this.options.caddy;
    const { version, modules } = await inspectBinary(binary).catch((error: unknown) => {
      throw new Refusal('unavailable', `${binary} cannot say which plugins it has: ${messageOf(error)}.`);
    });
    if (isAtLeast(version, RELEASE_VERSION) && missingFrom(modules, wanted).length === 0)
      return { kind: 'needless', version };

    const source = await this.#sourceOf(oncePerName([...modules.map(pluginToKeep), ...wanted]));
    return {
      kind: 'automatic',
      runningVersion: version,
      source: source.source,
      checksum: source.checksum,
      plugins: source.plugins.map(({ name, goModule }) => `${name} ${goModule.replace(/.*@/, '')}`),
      run: async (onStep) => {
        this.#refuseIfUnderWay();
        this.#underWay = this.#install(source, [...modules, ...source.plugins], onStep);
        return this.#underWay.finally(() => {
          this.#underWay = undefined;
        });
      },
    };
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.allSettled([this.#underWay]);
  }

  async #sourceOf(plugins: readonly Plugin[]): Promise<BinarySource> {
    const { env, releasesUrl, downloadUrl } = this.options;
    const build = await goBuild(plugins, env);
    return build ?? (plugins.length > 0 ? downloadService(plugins, downloadUrl) : officialRelease(releasesUrl));
  }

  async #install(
    source: BinarySource,
    needed: readonly AddedModule[],
    onStep: (step: string) => void,
  ): Promise<string> {
    const { signal } = this.#stopping;
    let version = '';
    const fetch = (scratch: string): Promise<string> => {
      onStep(source.step);
      return source.fetch(scratch, signal);
    };
    const start = async (binary: string): Promise<void> => {
      version = await checkContents(binary, needed);
      signal.throwIfAborted();
      onStep(`Checking the config with Caddy ${version}, and handing over`);
      await this.options.caddy.upgradeTo(binary);
    };
    await this.options.upgraded.replace(fetch, start).catch((error: unknown) => {
      throw new UpgradeFailed(signal.aborted ? 'Gatehouse was stopped' : messageOf(error));
    });
    return version;
  }

  #refuseIfUnderWay(): void {
    if (this.#underWay) throw new Refusal('conflict', 'Caddy is being upgraded already. Wait for that to end.');
  }
}

/** One from the catalogue moves to its pinned version, since an older one may not build with a newer Caddy. */
function pluginToKeep({ caddyModule, goModule }: AddedModule): Plugin {
  const known = catalogue().find((one) => one.caddyModule === caddyModule || pathOf(one.goModule) === pathOf(goModule));
  if (known) return known;
  if (goModule) return { name: pathOf(goModule), caddyModule, goModule };
  throw new Refusal(
    'conflict',
    `An upgrade would lose the module ${caddyModule}, because this Caddy names no published source for it. Build a newer Caddy the way that this one was built, and point CADDY_BIN at it.`,
  );
}

function pathOf(goModule = ''): string {
  return goModule.replace(/@.*/, '');
}

/** Resolves to the binary's version, if it is what was asked for. */
async function checkContents(binary: string, needed: readonly AddedModule[]): Promise<string> {
  const { version, modules } = await inspectBinary(binary).catch((error: unknown) => {
    throw new Error(`the new binary does not run, and may be incomplete (${messageOf(error)})`);
  });
  if (!isAtLeast(version, SERIES)) throw new Error(`the new binary is version ${version}, not ${SERIES} or later`);
  const missing = missingFrom(modules, needed);
  if (missing.length > 0) throw new Error(`the new binary lacks ${missing.join(', ')}`);
  return version;
}

function missingFrom(modules: readonly AddedModule[], needed: readonly AddedModule[]): string[] {
  const present = new Set(modules.map(({ caddyModule }) => caddyModule));
  return [...new Set(needed.map(({ caddyModule }) => caddyModule))].filter((name) => !present.has(name));
}
