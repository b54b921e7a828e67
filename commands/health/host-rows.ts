import type { Button, Reply } from '../../core/reply.ts';
import { shortList } from '../../core/text/format.ts';

export type HostRow = NonNullable<Reply['rows']>[number];

export function cardButton(domain: string): Button {
  return { label: domain, command: 'host show', args: { domain } };
}

/** `app.lan and 2 more · 10.0.0.5:80 healthy`, or the text alone if no host is concerned. */
export function afterHosts(hosts: readonly string[], text: string): string {
  return hosts.length > 0 ? `${shortList(hosts, 1)} · ${text}` : text;
}

/** Only the first of a host's rows keeps its button, so that no two have the same label. */
export function withDistinctButtons(rows: readonly HostRow[]): HostRow[] {
  const labels = new Set<string | undefined>();
  return rows.map((row) => {
    const repeats = labels.has(row.button?.label);
    labels.add(row.button?.label);
    return repeats ? { ...row, button: undefined } : row;
  });
}
