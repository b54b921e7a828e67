import { z } from 'zod';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { hostsOfGroup } from '../../core/model/host-lookup.ts';
import { find, type Plan } from '../../core/model/state.ts';
import { domainName } from '../../core/model/values/domain.ts';
import { headerRule, withHeaderRule } from '../../core/model/values/headers.ts';
import { bodyLimit } from '../../core/model/values/size.ts';
import { setHost } from '../../core/routing/hosts.ts';
import { listOf } from '../../core/text/values.ts';
import { knownHost, onOrOff, option, optional, optionalPositional, upstream } from '../arguments.ts';
import { changed } from '../change.ts';
import { tlsOptions, withProviderButtons } from './options.ts';

const aliases = z
  .string()
  .transform((text) => text.replace(/^none$/i, ''))
  .pipe(listOf(domainName));
const HEADER_HELP = '"Name: value" sets, "-Name" strips, "Name:" forgets the rule';

export const hostSet = (changes: Changes): Command =>
  command({
    name: 'host set',
    help: "Change a host's upstream or settings",
    role: 'operator',
    args: {
      domain: knownHost(changes),
      upstream: optionalPositional(upstream(changes)),
      ...tlsOptions,
      aliases: option(aliases, 'Other names for the same site, with commas, or none'),
      request_header: option(headerRule, `For the upstream: ${HEADER_HELP}`),
      response_header: option(headerRule, `For the visitor: ${HEADER_HELP}`),
      compress: optional(onOrOff('Compress responses with zstd or gzip. Default: off')),
      max_body: option(bodyLimit, 'The largest request body, such as 10MB, or none'),
    },
    optionsTitle: ({ domain }) => `Edit ${domain}`,
    async run({ domain, upstream, request_header, response_header, ...settings }, caller) {
      const plan: Plan = (state) => {
        const host = find(state, 'host', domain);
        const request_headers = request_header ? withHeaderRule(host.request_headers, request_header) : undefined;
        const response_headers = response_header ? withHeaderRule(host.response_headers, response_header) : undefined;
        return setHost(domain, { ...settings, request_headers, response_headers }, upstream)(state);
      };
      const applied = await changes.apply(plan, caller.origin).catch(withProviderButtons(caller));
      const abandoned = applied.state.group.has(domain) && hostsOfGroup(applied.state, domain).length === 0;
      const buttons = abandoned
        ? [{ label: 'Remove its old group', command: 'group remove', args: { name: domain } }]
        : [];
      return changed(applied, `Changed ${domain}`, { buttons });
    },
  });
