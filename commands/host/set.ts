import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { AddressChecks } from '../../core/health/address-checks.ts';
import { hostsOfGroup } from '../../core/model/host-lookup.ts';
import { find, type Plan } from '../../core/model/state.ts';
import { withHeaderRule } from '../../core/model/values/headers.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Upstream } from '../../core/routing/groups.ts';
import { type HostSettings, setHost, withVerifyTls } from '../../core/routing/hosts.ts';
import { knownHost } from '../arguments.ts';
import { changed } from '../change.ts';
import { addressQuestion, checkOption, verifyTlsOption } from './address-check.ts';
import { withProviderButtons } from './options.ts';
import { hostSettings } from './settings.ts';

interface Options extends HostSettings {
  upstream?: Upstream;
  request_header?: string;
  response_header?: string;
  verify_tls?: boolean;
}

export const hostSet = (changes: Changes, checks: AddressChecks, nodes: Nodes): Command =>
  command({
    name: 'host set',
    help: "Change a host's upstream or settings",
    role: 'operator',
    args: {
      domain: knownHost(changes),
      ...hostSettings(changes, nodes),
      verify_tls: verifyTlsOption,
      check: checkOption,
    },
    optionsTitle: ({ domain }) => `Edit ${domain}`,
    async ask({ domain, check = true, ...options }, caller) {
      if (domain) find(changes.state, 'host', domain);
      const { upstream } = options;
      if (!domain || !upstream || !('address' in upstream) || !check) return undefined;
      const problem = await checks
        .problemOf(planFor(domain, options), upstream.address, caller.origin)
        .catch(withProviderButtons(caller));
      return (
        problem && addressQuestion(upstream.address, problem, caller, { argument: 'upstream', anyway: 'Use it anyway' })
      );
    },
    async run({ domain, check, ...options }, caller) {
      const applied = await changes.apply(planFor(domain, options), caller.origin).catch(withProviderButtons(caller));
      const abandoned = applied.state.group.has(domain) && hostsOfGroup(applied.state, domain).length === 0;
      const buttons = abandoned
        ? [{ label: 'Remove its old group', command: 'group remove', args: { name: domain } }]
        : [];
      return changed(applied, `Changed ${domain}`, { buttons });
    },
  });

function planFor(
  domain: string,
  { upstream, request_header, response_header, verify_tls, ...settings }: Options,
): Plan {
  const plan: Plan = (state) => {
    const host = find(state, 'host', domain);
    const request_headers = request_header ? withHeaderRule(host.request_headers, request_header) : undefined;
    const response_headers = response_header ? withHeaderRule(host.response_headers, response_header) : undefined;
    return setHost(domain, { ...settings, request_headers, response_headers }, upstream)(state);
  };
  return withVerifyTls(plan, domain, upstream, verify_tls);
}
