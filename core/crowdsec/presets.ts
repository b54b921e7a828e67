import pMap from 'p-map';
import { messageOf, Refusal } from '../errors.ts';
import { quoted, sentences, shortList } from '../text/format.ts';
import { didYouMean } from '../text/nearest.ts';
import type { CrowdSec } from './crowdsec.ts';
import { CURATED_PRESETS } from './curated.ts';
import {
  type FetchedRule,
  type Hub,
  type HubIndex,
  type HubItems,
  type HubRule,
  hasAppSec,
  isAppSec,
  type RuleText,
  rulesOf,
} from './hub.ts';
import { effectsOf } from './rule-effects.ts';

/** The rules that a managed CrowdSec runs. */
export interface RuleStore {
  installed(): Promise<(rule: HubRule) => boolean>;
  /** Those of these rules that are installed. */
  read(rules: readonly HubRule[]): Promise<RuleText[]>;
  /** Installs and checks the rules, then runs `verify`. If any of it fails, the rules are as they were. */
  add(rules: readonly FetchedRule[], verify?: () => Promise<void>): Promise<void>;
}

export interface Preset {
  name: string;
  description: string;
  curated: boolean;
  installed: boolean;
  /** Known to do nothing here. For a preset that is not installed, the index shows that only of AppSec. */
  no_effect: boolean;
}

export interface InstalledPreset {
  /** None if they were all there. */
  added: HubRule[];
  /** Which parts of it do nothing here, if any. */
  warning: string | undefined;
}

export interface PresetList {
  presets: Preset[];
  cached?: HubIndex['cached'];
  /** Why the hub's presets are missing. */
  problem?: string;
}

const NO_APPSEC =
  "AppSec rules are for CrowdSec's own WAF, to which Caddy sends no request. Each host can be given Gatehouse's WAF instead.";

/** Bundles of CrowdSec's rules: a few curated ones, and the hub's collections. */
export class Presets {
  constructor(
    private readonly crowdsec: CrowdSec,
    private readonly hub: Hub,
    /** Absent for an external CrowdSec. */
    private readonly ruleStore: RuleStore | undefined,
  ) {}

  /** Only the rules of a managed CrowdSec can be changed. */
  get installable(): boolean {
    return this.ruleStore !== undefined && !this.crowdsec.coverageProblem();
  }

  async list(): Promise<PresetList> {
    const has = (await this.ruleStore?.installed()) ?? (() => false);
    const online = await this.hub.online().catch((error: unknown) => messageOf(error));
    const reached = typeof online === 'string' ? undefined : online;
    const nearest = (await this.hub.packaged()) ?? reached;
    const list = (from: HubIndex['collections'], hubIndex: HubIndex | undefined): Promise<Preset[]> =>
      pMap(from, async ([name, selection]) => ({
        name,
        description: selection.description ?? '',
        curated: from === CURATED_PRESETS,
        ...(await this.#stateOf(selection, hubIndex, has)),
      }));
    return {
      presets: [...(await list(CURATED_PRESETS, nearest)), ...(await list(reached?.collections ?? new Map(), reached))],
      cached: reached?.cached,
      problem: typeof online === 'string' ? online : undefined,
    };
  }

  /** Refuses a preset of which no rule can act on Caddy's log. */
  async install(name: string): Promise<InstalledPreset> {
    const { ruleStore, crowdsec } = this;
    if (!ruleStore) {
      throw new Refusal(
        'conflict',
        "This CrowdSec is external, and its API cannot install rules. Run `cscli collections install` on CrowdSec's machine.",
      );
    }
    const { selection, hubIndex } = await this.#find(name);
    try {
      const fetched = await fetchMissing(selection, hubIndex, ruleStore);
      const texts = [...fetched, ...(await ruleStore.read(rulesOf(selection, hubIndex)))];
      const warning = checkEffects(texts, hasAppSec(selection, hubIndex));
      return await crowdsec.maintain(async (restart) => {
        const has = await ruleStore.installed();
        const rules = fetched.filter((rule) => !has(rule));
        let restarted = false;
        const verify = (): Promise<void> => {
          restarted = true;
          return restart();
        };
        try {
          if (rules.length > 0) await ruleStore.add(rules, verify);
        } catch (error) {
          // Should the old rules not start either, that is an outage, and is reported as one.
          if (restarted) await restart().catch(() => undefined);
          throw error;
        }
        return { added: rules, warning };
      });
    } catch (error) {
      throw new Refusal('conflict', `${name} was not installed, and the rules are as before. ${messageOf(error)}`);
    }
  }

  async #stateOf(
    selection: HubItems,
    hubIndex: HubIndex | undefined,
    has: (rule: HubRule) => boolean,
  ): Promise<Pick<Preset, 'installed' | 'no_effect'>> {
    const unknown = { installed: false, no_effect: false };
    if (!hubIndex || !this.ruleStore) return unknown;
    try {
      const rules = rulesOf(selection, hubIndex);
      const installed = rules.length > 0 && rules.every(has);
      if (!installed) return { installed, no_effect: isAppSec(selection) };
      return { installed, no_effect: effectsOf(await this.ruleStore.read(rules)).active.length === 0 };
    } catch {
      // One broken collection must not hide the others.
      return unknown;
    }
  }

  async #find(name: string): Promise<{ selection: HubItems; hubIndex: HubIndex }> {
    const curated = CURATED_PRESETS.get(name.toLowerCase());
    if (curated) return { selection: curated, hubIndex: await preferredHubIndex(this.hub) };
    const hubIndex = await this.hub.online();
    const selection = hubIndex.collections.get(name);
    if (selection) return { selection, hubIndex };
    const hint = didYouMean(name, [...CURATED_PRESETS.keys(), ...hubIndex.collections.keys()]);
    throw new Refusal('not-found', `${sentences(`There is no preset ${quoted(name)}.`, hint)}`, [
      { label: 'Presets', command: 'crowdsec presets' },
    ]);
  }
}

/** Needs no network where CrowdSec's package came with a hub. */
export async function preferredHubIndex(hub: Hub): Promise<HubIndex> {
  return (await hub.packaged()) ?? hub.online();
}

export async function fetchMissing(
  selection: HubItems,
  hubIndex: HubIndex,
  ruleStore: RuleStore,
): Promise<FetchedRule[]> {
  const has = await ruleStore.installed();
  const missing = rulesOf(selection, hubIndex).filter((rule) => !has(rule));
  return pMap(missing, (rule) => hubIndex.fetch(rule), { concurrency: 4 });
}

/** Throws if none of the rules can act. Otherwise says which cannot, if any. */
function checkEffects(rules: readonly RuleText[], appSec: boolean): string | undefined {
  const { active, idle } = effectsOf(rules);
  if (active.length === 0) {
    const reason = appSec ? NO_APPSEC : "CrowdSec reads only Caddy's access log here, and no rule in it acts on that.";
    throw new Error(`It would protect nothing. ${reason}`);
  }
  if (idle.length === 0 && !appSec) return undefined;
  const names = shortList(idle.map(({ name }) => name));
  return sentences(
    !active.some(({ kind }) => kind === 'scenarios') && 'It bans nobody here, and only its whitelists apply.',
    idle.length > 0 && `These need another log than Caddy's, and have no effect: ${names}.`,
    appSec && NO_APPSEC,
  );
}
