import { upgradeButton } from '../nodes/upgrade.ts';
import type { Button } from '../reply.ts';
import { count } from '../text/format.ts';
import { MAY_BE_BEHIND_PROXY } from './access-lists.ts';
import type { ImportedHost } from './convert.ts';
import type { ImportPlan } from './imports.ts';
import { losesProtection, waitsOnlyForProxy } from './report.ts';

const DNS_PROVIDERS: Button = { label: 'DNS providers', command: 'dns list' };
const CERTIFICATES: Button = { label: 'Certificates', command: 'cert list' };
const TRUSTED_PROXIES: Button = { label: 'Trusted proxies', command: 'settings set', args: { key: 'trusted_proxies' } };

/** What can be set up while the preview waits. */
export function stepsBefore(plan: ImportPlan): Button[] {
  // Proxies that are trusted beforehand would disable the hosts that go by a visitor's address.
  const judgesAddress = plan.hosts.some(
    ({ host }) => host.allow.length + host.deny.length > 0 || host.auth === 'forward',
  );
  return screensNamedIn(plan).filter((button) => button !== TRUSTED_PROXIES || !judgesAddress);
}

/** What is left to do once the hosts are there. */
export function stepsAfter(plan: ImportPlan): Button[] {
  const waiting = plan.hosts.filter(waitsOnlyForProxy);
  const [lacking, another] = plan.hosts.filter((imported) => losesProtection(imported) && !waitsOnlyForProxy(imported));
  const ofWildcards = new Map(
    plan.wildcards.flatMap(({ missing }) => (missing ? [[missing.button.label, missing.button]] : [])),
  );
  return [
    ...ofWildcards.values(),
    ...screensNamedIn(plan),
    ...(waiting.length > 0 ? [enableButton(waiting)] : []),
    ...(lacking && !another && waiting.length === 0 ? [protectButton(lacking), enableButton([lacking])] : []),
  ];
}

/** A warning that sends the reader to a screen gets that screen's button. */
function screensNamedIn({ hosts, skipped, warnings, canTrustProxies }: ImportPlan): Button[] {
  const all = [...warnings, ...hosts.flatMap((imported) => imported.warnings)];
  const names = (screen: RegExp): boolean => all.some(({ why }) => screen.test(why));
  const needsProxies = names(/trusted[ _]proxies/i) || all.some(({ why }) => why === MAY_BE_BEHIND_PROXY.why);
  // One is enough: any upgrade also brings a Caddy that can trust proxies.
  const upgrade =
    skipped.find(({ remedy }) => remedy)?.remedy ??
    (needsProxies && !canTrustProxies ? upgradeButton('trusted_proxies') : undefined);
  return [
    ...(names(/(a|under) DNS provider|needs credentials/) ? [DNS_PROVIDERS] : []),
    ...(names(/under Certificates|its certificate uploaded/) ? [CERTIFICATES] : []),
    ...(needsProxies && canTrustProxies ? [TRUSTED_PROXIES] : []),
    ...(upgrade ? [upgrade] : []),
  ];
}

function protectButton({ host: { domain } }: ImportedHost): Button {
  return { label: 'Protect it', command: 'host protect', args: { domain } };
}

function enableButton(hosts: readonly ImportedHost[]): Button {
  const domain = hosts.map(({ host }) => host.domain).join();
  return {
    label: hosts.length > 1 ? `Enable ${count(hosts.length, 'host')}` : 'Enable it',
    command: 'host enable',
    args: { domain },
  };
}
