import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import type { AddressChecks } from '../../core/health/address-checks.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { find } from '../../core/model/state.ts';
import { isPublicName } from '../../core/model/values/domain.ts';
import { urlOf } from '../../core/nodes/listeners.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { addHost, withVerifyTls } from '../../core/routing/hosts.ts';
import { sentences, shortList } from '../../core/text/format.ts';
import { newDomain, upstream } from '../arguments.ts';
import { changed } from '../change.ts';
import { addressQuestion, checkOption, verifyTlsOption } from './address-check.ts';
import { fullNameQuestion } from './full-name.ts';
import { tlsOptions, withProviderButtons } from './options.ts';
import { placementOption } from './placement.ts';

const ABOUT_TLS: Partial<Record<Host['tls'], string>> = {
  auto: 'Its certificate comes once its DNS points here and ports 80 and 443 are open.',
  dns: 'Its certificate comes by a DNS challenge, and an alert says when.',
  manual: "Upload its certificate next. Until then Caddy's own CA stands in.",
  wildcard: 'It shares the wildcard certificate that covers it, and orders none.',
  internal: "Its certificate is from Caddy's own CA, so browsers warn until they trust that.",
};

export const hostAdd = (changes: Changes, checks: AddressChecks, nodes: Nodes): Command =>
  command({
    name: 'host add',
    help: 'Serve a domain from an address or a group',
    role: 'operator',
    args: {
      domain: newDomain(changes),
      upstream: upstream(changes),
      ...tlsOptions,
      nodes: placementOption(nodes),
      verify_tls: verifyTlsOption,
      check: checkOption,
    },
    async ask({ domain, upstream, verify_tls, check = true, ...settings }, caller) {
      const name = fullNameQuestion(changes.state, domain, caller);
      if (name) return name;
      if (!domain || !upstream || !('address' in upstream) || !check) return undefined;
      const plan = withVerifyTls(addHost(domain, upstream, settings), domain, upstream, verify_tls);
      const problem = await checks.problemOf(plan, upstream.address, caller.origin).catch(withProviderButtons(caller));
      return (
        problem && addressQuestion(upstream.address, problem, caller, { argument: 'upstream', anyway: 'Add it anyway' })
      );
    },
    async run({ domain, upstream, verify_tls, check, ...settings }, caller) {
      const plan = withVerifyTls(addHost(domain, upstream, settings), domain, upstream, verify_tls);
      const applied = await changes.apply(plan, caller.origin).catch(withProviderButtons(caller));
      const host = find(applied.state, 'host', domain);
      const resolved =
        isInteractive(caller.place) && isPublicName(domain) ? await checks.addressesOf(domain) : undefined;
      const hasCertificate = host.tls === 'manual' && applied.state.certificate.has(domain);
      return changed(applied, `Added ${domain}`, {
        ...(resolved?.length === 0 && { status: 'warning' }),
        text: sentences(resolved && describeLookup(domain, resolved), !hasCertificate && ABOUT_TLS[host.tls]),
        rows: [
          { text: `${urlOf(host, nodes.portsOf(host))} → ${'group' in upstream ? upstream.group : upstream.address}` },
        ],
        buttons:
          host.tls === 'manual' && !hasCertificate
            ? [{ label: 'Upload a certificate', command: 'cert upload', args: { domain } }]
            : [{ label: 'Test', command: 'host test', args: { domain } }],
      });
    },
  });

function describeLookup(domain: string, addresses: readonly string[]): string {
  return addresses.length > 0
    ? `${domain} resolves to ${shortList(addresses, 3)}.`
    : `${domain} does not resolve from here yet, so add a DNS record that points at this server.`;
}
