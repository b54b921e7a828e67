import { distinct } from '../../../core/collections.ts';
import {
  emptySite,
  harmlessWarning,
  type ImportWarning,
  type ParsedSite,
  protectionWarning,
  REFUSES_ALL,
} from '../../../core/import/parsed-config.ts';
import { loginPagesPath } from '../../../core/model/protection.ts';
import { parseAddress } from '../../../core/model/values/address.ts';
import { type Branch, prefixOf, type SampledSite, sampleSite } from './branches.ts';
import { differences } from './differences.ts';
import { addPathRules } from './path-rules.ts';
import type { Routing } from './trace.ts';

/** No app has anything below these, so a rule that now takes all below them changes nothing. */
const FILE = /\.\w+$|^\/\.well-known\/./;

/** What these routes do for one name, with every difference that a request would meet here. */
export function siteFor(name: string, routing: Routing): ParsedSite {
  const found = sampleSite(name, routing);
  if (!found) return { ...emptySite([name]), warnings: [protectionWarning('It has too many paths or ranges.')] };
  const { root } = found;
  const main = isServed(root) ? root : (found.branches.find((one) => one.isNamed && one.site.upstream) ?? root);
  const site: ParsedSite = {
    ...main.site,
    names: [name],
    settings: { ...main.site.settings },
    routes: [],
    rulesBehindProxy: distinct(found.branches.flatMap((one) => one.site.rulesBehindProxy ?? [])),
    wasBehindProxy: routing.trustsProxies || found.branches.some((one) => one.site.wasBehindProxy),
    warnings: [],
  };
  const sampled = withoutLoginPages(site, found);
  if (main !== root) site.upstream = { targets: [] };
  addPathRules(site, main, sampled);

  const ofRoot = isServed(main) ? differences(site, root, sampled) : root.site.warnings;
  site.warnings.push(...ofRoot.map(({ why, protects }) => ({ why: why.replace(/^its /, 'Its '), protects })));
  if (main !== root) site.warnings.push(harmlessWarning('What it did outside its routes, where it now answers 503.'));
  if (!isServed(main) && root.refuses) site.warnings.push(REFUSES_ALL);
  for (const branch of sampled.branches.filter((one) => one !== root)) {
    const isNew = ({ why, protects }: ImportWarning): boolean =>
      !ofRoot.some((known) => known.why === why && (known.protects || !protects));
    // The edge of a prefix is worth a word only if it lets more through.
    const matters = branch.isNamed || (branch.path.endsWith('/*') && !FILE.test(prefixOf(branch)));
    for (const { why, protects } of differences(site, branch, sampled).filter(isNew))
      if (matters || protects) site.warnings.push({ why: `${describePath(branch)}: ${why}`, protects });
  }
  return { ...site, warnings: [...new Map(site.warnings.map((one) => [`${one.protects} ${one.why}`, one])).values()] };
}

/** Gatehouse routes a login service's own pages by itself, before any rule for a path. */
function withoutLoginPages({ settings, warnings }: ParsedSite, sampled: SampledSite): SampledSite {
  const { auth_url = '', auth_signin = '' } = settings;
  const folder = loginPagesPath({ auth_url, auth_signin });
  if (!folder) return sampled;
  const { root, branches, visitors } = sampled;
  const pages = branches.find(({ path, site }) => path === `${folder}*` && site.upstream);
  const [target] = pages?.site.upstream?.targets ?? [];
  // An outpost's pages are meant for anyone, and another service's folder may not be.
  if (target?.address !== parseAddress(new URL(auth_url).origin))
    warnings.push({
      why: `What it did with ${folder}, which now goes to its login service.`,
      protects: auth_signin !== '',
    });
  const isGuarded = (branch: Branch): boolean =>
    visitors.some((one) => branch.accessFor(one) === 'refused' && root.accessFor(one) !== 'refused') ||
    branch.site.settings.auth === 'basic' ||
    branch.site.warnings.some(({ protects }) => protects && !branch.site.settings.auth);
  if (branches.some((branch) => branch.path.startsWith(folder) && isGuarded(branch)))
    warnings.push(protectionWarning(`Its rules for ${folder}, where its login service now answers everyone.`));
  return { ...sampled, branches: branches.filter((branch) => branch !== pages) };
}

function describePath({ path }: Branch): string {
  return /[^/]\*$/.test(path) ? `Names that only start with ${path.slice(0, -1)}, such as ${path.slice(0, -1)}2` : path;
}

function isServed({ site }: Branch): boolean {
  return Boolean(site.upstream ?? site.settings.redirect);
}
