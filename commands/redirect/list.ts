import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { redirectsOf } from '../../core/routing/hosts.ts';
import { count, details } from '../../core/text/format.ts';

export const redirectList = (source: StateSource): Command =>
  command({
    name: 'redirect list',
    help: 'List the redirects',
    role: 'viewer',
    readOnly: true,
    run() {
      const redirects = redirectsOf(source.state).map(({ domain, enabled, redirect }) => ({
        domain,
        enabled,
        ...redirect,
      }));
      const rows = redirects.map(({ domain, enabled, url, code, keep_path }) => ({
        text: `${domain} → ${url}`,
        detail: details(String(code), !keep_path && 'drops the path', !enabled && 'disabled'),
        button: { label: domain, command: 'host show', args: { domain } },
      }));
      return {
        data: { redirects },
        reply: {
          status: 'info',
          title: count(rows.length, 'redirect'),
          rows,
          buttons: [{ label: 'Add a redirect', command: 'redirect add' }],
        },
      };
    },
  });
