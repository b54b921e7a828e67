import type { StateSource } from '../../core/changes/changes.ts';
import { protectsHost } from '../../core/changes/path-protection.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { allRoutes, isBlock, isExact, longestFirst, type Route, routeFor } from '../../core/model/routes.ts';
import { find, type State } from '../../core/model/state.ts';
import type { Button, Row } from '../../core/reply.ts';
import { count, details, shorten, shortList } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';

const NO_CRAWLERS = { path: '/robots.txt', status: '200', body: 'User-agent: *\nDisallow: /\n' };

export const routeList = (source: StateSource): Command =>
  command({
    name: 'route list',
    help: "List a host's routes, in the order that they are tried",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    run({ domain }) {
      const host = find(source.state, 'host', domain);
      const { path_responses, path_redirects } = host;
      const rows = allRoutes(host).map((route) => rowOf(source.state, host, route));
      return {
        data: { domain, routes: longestFirst(host.routes), path_responses, path_redirects },
        reply: {
          status: 'info',
          title: `${domain} has ${count(rows.length, 'route')}`,
          rows,
          buttons: buttonsOf(host),
        },
      };
    },
  });

function rowOf(state: State, host: Host, route: Route): Row & { button?: Button } {
  const { path } = route;
  if ('url' in route)
    return {
      text: `${path} → ${route.url}`,
      detail: details(`redirect ${route.code}`, isExact(host, route) && 'not the paths below it'),
    };
  if ('status' in route)
    return {
      text: `${path} ${isBlock(route) ? 'is blocked with' : 'answers'} ${route.status}`,
      detail: shorten(route.body.replace(/\s+/g, ' ').trim(), 80) || undefined,
    };
  const addresses = find(state, 'group', route.group).targets.map(({ address }) => address);
  return {
    text: `${path} → ${shortList(addresses, 3) || 'no targets'}`,
    detail: details(`group ${route.group}`, route.strip && 'prefix stripped'),
    button: { label: path, command: 'group show', args: { name: route.group } },
  };
}

function buttonsOf(host: Host): Button[] {
  const { domain } = host;
  const routes = allRoutes(host);
  const protecting = routes.filter((route) => protectsHost(host, route));
  const buttons: (Button | false)[] = [
    { label: 'Add a route', command: 'route add', args: { domain } },
    { label: 'Block a path', command: 'route respond', args: { domain, status: '403' } },
    { label: 'Fixed answer', command: 'route respond', args: { domain, status: '200' } },
    { label: 'Redirect a path', command: 'route redirect', args: { domain } },
    !routeFor(host, NO_CRAWLERS.path) && {
      label: 'No crawlers',
      command: 'route respond',
      args: { domain, ...NO_CRAWLERS },
    },
    routes.length > protecting.length && { label: 'Remove a route', command: 'route remove', args: { domain } },
    ...protecting.map(
      ({ path }): Button => ({
        label: `Remove ${path}`,
        command: 'route remove',
        args: { domain, path },
        role: 'admin',
      }),
    ),
  ];
  return buttons.flatMap((button) => button || []);
}
