import { distinct } from '../collections.ts';
import type { Reply, Row } from '../reply.ts';
import { hostButtons } from '../routing/buttons.ts';
import { count, details, lines, sentences, shortList } from '../text/format.ts';
import { MAY_BE_BEHIND_PROXY } from './access-lists.ts';
import type { ImportedHost } from './convert.ts';
import type { ImportPlan } from './imports.ts';
import type { ImportWarning } from './parsed-config.ts';

/** `hasButtons` is false for a script, which is given the commands instead. */
export function importSummary(
  { hosts, conflicts, skipped, warnings }: ImportPlan,
  hasButtons = true,
): string | undefined {
  const waiting = hosts.filter(waitsOnlyForProxy).map(({ host }) => host.domain);
  const disabled = hosts.filter(losesProtection).length - waiting.length;
  const summary = sentences(
    disabled > 0 &&
      `Disabled: ${count(disabled, 'host')}, which might let in a visitor or a header that the old proxy kept out. Check what each lacks, then enable it.`,
    skipped.length > 0 && `Not imported: ${count(skipped.length, 'name')}.`,
    conflicts.length > 0 && `Here already: ${count(conflicts.length, 'name')}.`,
    hosts.length + conflicts.length + skipped.length + warnings.length === 0 && 'It has no sites.',
  );
  return waiting.length > 0 ? lines(summary, proxyCheck(waiting, hasButtons)) : summary;
}

/** The command has the last line to itself, to be copied. */
function proxyCheck(domains: string[], hasButtons: boolean): string | undefined {
  return lines(
    `Disabled until you check one thing: ${count(domains.length, 'host')} with an access list. Does a tunnel, a CDN or another proxy stand in front of this machine?`,
    `If so, name it ${hasButtons ? 'under Trusted proxies after the import' : 'with /settings set trusted_proxies'}, or the list may let in everyone who comes through it.`,
    `If not, or after that, enable what was imported${hasButtons ? '.' : `:\n/host enable ${domains.join()}`}`,
  );
}

/** The most serious rows come first. Once the hosts `exist`, each that lacks something has a button to its card. */
export function importRows(
  { hosts, wildcards, conflicts, skipped, warnings }: ImportPlan,
  exist = false,
): NonNullable<Reply['rows']> {
  const lackingRow = (icon: string, imported: ImportedHost) => {
    const { domain } = imported.host;
    return {
      ...hostRow(icon, imported),
      ...(exist && { button: hostButtons([domain])[0] }),
    };
  };
  const whole = hosts.filter((imported) => imported.warnings.length === 0);
  const partial = hosts.filter((imported) => imported.warnings.length > 0 && !losesProtection(imported));
  const general = distinct(warnings.map(({ why }) => why));
  return [
    ...hosts.filter(losesProtection).map((imported) => lackingRow('🔒', imported)),
    ...wildcards.map(({ wildcard: { domain, tls, provider }, missing }) => ({
      icon: missing ? '⚠️' : '➕',
      text: `Add wildcard certificate ${domain}`,
      detail: lines(details(`tls ${tls}`, provider), missing?.text),
    })),
    ...skipped.map(({ host, why }) => ({ icon: '➖', text: `Skip ${host}`, detail: why })),
    ...conflicts.map((host) => ({ icon: '⚠️', text: `Conflict: ${host}`, detail: 'It exists, and stays as it is.' })),
    ...partial.map((imported) => lackingRow('⚠️', imported)),
    ...general.map((why) => ({ icon: '➖', text: 'Left behind', detail: why })),
    ...whole.map((imported) => hostRow('➕', imported)),
  ];
}

export function importData({ hosts, wildcards, conflicts, skipped, warnings }: ImportPlan): object {
  return {
    imported: hosts.map(({ host }) => host.domain),
    disabled: hosts.filter(({ host }) => !host.enabled).map(({ host }) => host.domain),
    wildcards: wildcards.map(({ wildcard, missing }) => ({ ...wildcard, missing: missing?.text ?? null })),
    conflicts,
    skipped: skipped.map(({ host, why }) => ({ host, why })),
    left_behind: [
      ...hosts.flatMap((imported) => reasons(imported).map(({ why }) => ({ host: imported.host.domain, why }))),
      ...warnings.map(({ why }) => ({ host: null, why })),
    ],
  };
}

function hostRow(icon: string, imported: ImportedHost): Row {
  const { host, groups } = imported;
  const targets = groups.find(({ name }) => name === host.group)?.targets.map(({ address }) => address) ?? [];
  const summary = details(
    host.redirect ? `redirect to ${new URL(host.redirect.url).host}` : shortList(targets),
    `tls ${host.tls}`,
    host.aliases.length > 0 && `also ${shortList(host.aliases)}`,
    host.routes.length > 0 && `routes ${shortList(host.routes.map(({ path }) => path))}`,
    host.auth !== 'off' && `${host.auth} login`,
    host.allow.length + host.deny.length > 0 && 'access list',
  );
  return {
    icon,
    text: `Add ${host.domain}${host.enabled ? '' : ', disabled'}`,
    detail: [
      summary,
      ...reasons(imported).map(
        ({ why, protects }) => `${protects ? 'Left behind, so disabled' : 'Left behind'}: ${why}`,
      ),
    ].join('\n'),
  };
}

/** Each once, and first those that disable the host. */
function reasons({ warnings }: ImportedHost): ImportWarning[] {
  const disabling = new Set(warnings.filter(({ protects }) => protects).map(({ why }) => why));
  const all = distinct([...disabling, ...warnings.map(({ why }) => why)]);
  return all.map((why) => ({ why, protects: disabling.has(why) }));
}

export function losesProtection({ warnings }: ImportedHost): boolean {
  return warnings.some(({ protects }) => protects);
}

/** Whether it is safe to enable once any proxy in front is named. */
export function waitsOnlyForProxy(imported: ImportedHost): boolean {
  const causes = imported.warnings.filter(({ protects }) => protects);
  return imported.wasEnabled && causes.length > 0 && causes.every(({ why }) => why === MAY_BE_BEHIND_PROXY.why);
}
