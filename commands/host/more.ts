import type { StateSource } from '../../core/changes/changes.ts';
import { isProtected } from '../../core/changes/host-protection.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { watchedGroupsOf } from '../../core/health/watched.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { HAS_PROTECTION } from '../../core/model/protection.ts';
import { allRoutes } from '../../core/model/routes.ts';
import { find } from '../../core/model/state.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Button } from '../../core/reply.ts';
import { details, lines, shortList } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';
import { fieldsFrom } from './card.ts';
import { tlsOptions } from './options.ts';

export const hostMore = (source: StateSource, nodes: Nodes): Command =>
  command({
    name: 'host more',
    help: "Show the rest of a host's settings, and the rarer things to do with it",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    run({ domain }) {
      const host = find(source.state, 'host', domain);
      const countsTraffic = nodes.of(host).some(({ log }) => log);
      const fields = fieldsFrom({
        TLS: details(tlsOptions.tls.describe(host.tls), host.provider, host.ca, host.email, host.hsts && 'HSTS'),
        'Other names': shortList(host.aliases, 20),
        'Request headers': lines(...host.request_headers),
        'Response headers': lines(...host.response_headers),
        Options: details(host.compress && 'compressed', host.max_body && `bodies up to ${host.max_body}`),
      });
      return {
        data: host,
        reply: { status: 'info', title: `More for ${domain}`, fields, buttons: moreButtons(host, countsTraffic) },
      };
    },
  });

function moreButtons(host: Host, countsTraffic: boolean): Button[] {
  const { domain, enabled, tls, waf } = host;
  const args = { domain };
  const isWatched = watchedGroupsOf(host).length > 0;
  const buttons: (Button | false)[] = [
    countsTraffic && { label: 'Traffic', command: 'traffic', args: { host: domain } },
    { label: 'History', command: 'history', args: { host: domain } },
    isWatched && { label: 'Incidents', command: 'incidents', args: { subject: domain, period: '90d' } },
    // With no route, that screen is only the way to add one.
    { label: 'Routes', command: 'route list', args, role: allRoutes(host).length > 0 ? undefined : 'operator' },
    tls !== 'off' && { label: 'Certificate', command: 'cert show', args },
    HAS_PROTECTION.acl(host) && { label: 'Access list', command: 'acl list', args },
    host.auth_except.length > 0 && { label: 'Login exceptions', command: 'auth list', args },
    waf !== 'off' && { label: 'WAF', command: 'waf show', args },
    isWatched && { label: 'Silence', command: 'silence add', args: { subject: domain } },
    isWatched && { label: 'Quiet window', command: 'window add', args: { subject: domain } },
    enabled && { label: 'Disable', command: 'host disable', args },
    { label: 'Remove', style: 'danger', command: 'host remove', args, role: isProtected(host) ? 'admin' : undefined },
  ];
  return buttons.flatMap((button) => button || []);
}
