import { mapFew } from '../collections.ts';
import { messageOf, Refusal } from '../errors.ts';
import { quoted, sentences } from '../text/format.ts';
import { didYouMean } from '../text/nearest.ts';
import type { CrowdSec } from './crowdsec.ts';
import { CURATED } from './curated.ts';
import { type Catalogue, type FetchedRule, type Hub, type Rule, rulesOf, type Selection } from './hub.ts';

/** The rules that a managed CrowdSec runs. */
export interface Rulebook {
  installed(): Promise<(rule: Rule) => boolean>;
  /** Installs and checks the rules, then runs `prove`. If any of it fails, the rules are as they were. */
  add(rules: readonly FetchedRule[], prove?: () => Promise<void>): Promise<void>;
}

export interface Preset {
  name: string;
  description: string;
  curated: boolean;
  installed: boolean;
}

export interface Offer {
  presets: Preset[];
  cached?: Catalogue['cached'];
  /** Why the hub's presets are missing. */
  problem?: string;
}

/** Bundles of CrowdSec's rules: a few curated ones, and the hub's collections. */
export class Presets {
  constructor(
    private readonly crowdsec: CrowdSec,
    private readonly hub: Hub,
    /** Absent for an external CrowdSec. */
    private readonly rulebook: Rulebook | undefined,
  ) {}

  async offer(): Promise<Offer> {
    const has = (await this.rulebook?.installed()) ?? (() => false);
    const online = await this.hub.online().catch((error: unknown) => messageOf(error));
    const reached = typeof online === 'string' ? undefined : online;
    const nearest = (await this.hub.packaged()) ?? reached;
    const list = (from: Catalogue['collections'], catalogue: Catalogue | undefined): Preset[] =>
      [...from].map(([name, selection]) => ({
        name,
        description: selection.description ?? '',
        curated: from === CURATED,
        installed: catalogue !== undefined && isInstalled(selection, catalogue, has),
      }));
    return {
      presets: [...list(CURATED, nearest), ...list(reached?.collections ?? new Map(), reached)],
      cached: reached?.cached,
      problem: typeof online === 'string' ? online : undefined,
    };
  }

  /** Resolves to the rules that it added: none if they were all there. */
  async install(name: string): Promise<Rule[]> {
    const { rulebook, crowdsec } = this;
    if (!rulebook) {
      throw new Refusal(
        'conflict',
        "This CrowdSec is external, and its API cannot install rules. Run `cscli collections install` on CrowdSec's machine.",
      );
    }
    const { selection, catalogue } = await this.#find(name);
    try {
      const fetched = await fetchMissing(selection, catalogue, rulebook);
      return await crowdsec.maintain(async (restart) => {
        const has = await rulebook.installed();
        const rules = fetched.filter((rule) => !has(rule));
        let restarted = false;
        const prove = (): Promise<void> => {
          restarted = true;
          return restart();
        };
        try {
          if (rules.length > 0) await rulebook.add(rules, prove);
        } catch (error) {
          // Should the old rules not start either, that is an outage, and is reported as one.
          if (restarted) await restart().catch(() => undefined);
          throw error;
        }
        return rules;
      });
    } catch (error) {
      throw new Refusal('conflict', `${name} was not installed, and the rules are as before. ${messageOf(error)}`);
    }
  }

  async #find(name: string): Promise<{ selection: Selection; catalogue: Catalogue }> {
    const curated = CURATED.get(name.toLowerCase());
    if (curated) return { selection: curated, catalogue: await nearestCatalogue(this.hub) };
    const catalogue = await this.hub.online();
    const selection = catalogue.collections.get(name);
    if (selection) return { selection, catalogue };
    const hint = didYouMean(name, [...CURATED.keys(), ...catalogue.collections.keys()]);
    throw new Refusal('not-found', `${sentences(`There is no preset ${quoted(name)}.`, hint)}`, [
      { label: 'Presets', command: 'crowdsec presets' },
    ]);
  }
}

/** Needs no network where CrowdSec's package came with a hub. */
export async function nearestCatalogue(hub: Hub): Promise<Catalogue> {
  return (await hub.packaged()) ?? hub.online();
}

export async function fetchMissing(
  selection: Selection,
  catalogue: Catalogue,
  rulebook: Rulebook,
): Promise<FetchedRule[]> {
  const has = await rulebook.installed();
  const missing = rulesOf(selection, catalogue).filter((rule) => !has(rule));
  return mapFew(missing, 4, (rule) => catalogue.fetch(rule));
}

function isInstalled(selection: Selection, catalogue: Catalogue, has: (rule: Rule) => boolean): boolean {
  try {
    const rules = rulesOf(selection, catalogue);
    return rules.length > 0 && rules.every(has);
  } catch {
    // One broken collection must not hide the others.
    return false;
  }
}
