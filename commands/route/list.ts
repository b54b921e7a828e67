import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { longestFirst } from '../../core/model/routes.ts';
import { find } from '../../core/model/state.ts';
import { count, details, shortList } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';

export const routeList = (source: StateSource): Command =>
  command({
    name: 'route list',
    help: "List a host's routes, in the order that they are tried",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    run({ domain }) {
      const routes = longestFirst(find(source.state, 'host', domain).routes);
      const rows = routes.map(({ path, group, strip }) => ({
        text: `${path} → ${
          shortList(
            find(source.state, 'group', group).targets.map(({ address }) => address),
            3,
          ) || 'no targets'
        }`,
        detail: details(`group ${group}`, strip && 'prefix stripped'),
        button: { label: path, command: 'group show', args: { name: group } },
      }));
      const buttons = [
        { label: 'Add a route', command: 'route add', args: { domain } },
        ...(routes.length > 0 ? [{ label: 'Remove a route', command: 'route remove', args: { domain } }] : []),
      ];
      return {
        data: { domain, routes },
        reply: { status: 'info', title: `${domain} has ${count(routes.length, 'route')}`, rows, buttons },
      };
    },
  });
