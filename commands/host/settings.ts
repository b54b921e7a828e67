import { z } from 'zod';
import type { StateSource } from '../../core/changes/changes.ts';
import { isProtected, overriddenHeaders } from '../../core/changes/host-protection.ts';
import type { Argument, Given } from '../../core/chat/command.ts';
import { groupsOf, namesOf } from '../../core/model/host-lookup.ts';
import { type Host, TLS_MODES } from '../../core/model/host-schema.ts';
import { put, type State } from '../../core/model/state.ts';
import { enabledProviders, usesAcme, wildcardFor } from '../../core/model/tls-mode.ts';
import { domainName, isPublicName, isWildcard } from '../../core/model/values/domain.ts';
import { headerRule, readHeaderRule } from '../../core/model/values/headers.ts';
import { bodyLimit } from '../../core/model/values/size.ts';
import { conflictingHost } from '../../core/model/wildcard.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { onlyAddressOf } from '../../core/routing/groups.ts';
import { canTakeAddress } from '../../core/routing/hosts.ts';
import { count, onOff, shortList } from '../../core/text/format.ts';
import { listOf } from '../../core/text/values.ts';
import { givenHost, inWords, onOrOff, option, optional, optionalPositional, upstream } from '../arguments.ts';
import { tlsOptions } from './options.ts';
import { describePlacement, placementOption } from './placement.ts';

type HeaderField = 'request_headers' | 'response_headers';

const aliases = z
  .string()
  .transform((text) => text.replace(/^none$/i, ''))
  .pipe(listOf(domainName));

/** The options of `/host set`, each with its present value, and offered only where it can be set. */
export function hostSettings(source: StateSource, nodes: Nodes) {
  const read =
    <Value>(from: (host: Host) => Value, otherwise: Value) =>
    (given: Given): Value => {
      const host = givenHost(source, given);
      return host ? from(host) : otherwise;
    };
  const now = (from: (host: Host) => string) => read<string | undefined>(from, undefined);
  const when = (from: (host: Host) => boolean) => read(from, true);
  const values = (from: (host: Host) => string[]) => read(from, []);
  const proxies = when((host) => groupsOf(host).length > 0);

  const header = (field: HeaderField): Argument<string | undefined> => ({
    ...option(headerRule, '"Name: value" sets a header, "-Name" strips it, and "Name:" forgets the rule'),
    // A form starts with this value, and several rules in a row would be read as one.
    current: now(({ [field]: rules }) =>
      rules.length > 1 ? `${count(rules.length, 'rule')}: ${shortList(rules)}` : (rules[0] ?? ''),
    ),
    offers: values((host) => forgettable(host, field).map((rule) => `${readHeaderRule(rule).name}:`)),
    describe: (rule) => rule.replace(/^([\w-]+):$/, 'Forget $1'),
  });

  return {
    upstream: {
      ...optionalPositional(upstream(source)),
      current: now((host) => onlyAddressOf(source.state, host) ?? host.group),
      describe: (value) => (source.state.group.has(value) ? `Group ${value}` : value),
      // With several targets, or with other hosts in its own group, its card leads to the targets instead.
      applies: when(({ domain, redirect }) => !redirect && canTakeAddress(source.state, domain)),
    },
    tls: {
      ...tlsOptions.tls,
      current: now(({ tls }) => tls),
      offers: values((host) => possibleTls(source.state, host)),
    },
    provider: {
      ...tlsOptions.provider,
      current: now(({ provider }) => provider),
      offers: () => enabledProviders(source.state),
      applies: when((host) => enabledProviders(source.state).length > 0 && canUseAcme(host)),
    },
    email: {
      ...tlsOptions.email,
      current: now(({ email }) => email || 'default'),
      offers: values(({ email }) => (email ? ['default'] : [])),
      applies: when((host) => usesAcme(host) || host.email !== ''),
    },
    ca: {
      ...tlsOptions.ca,
      current: now(({ ca }) => ca || 'default'),
      offers: values((host) => (namesOf(host).every(isPublicName) ? ['default', 'letsencrypt', 'staging'] : [])),
      applies: when(({ tls }) => tls !== 'off'),
    },
    hsts: { ...tlsOptions.hsts, current: now(({ hsts }) => onOff(hsts)), applies: when(({ tls }) => tls !== 'off') },
    aliases: {
      ...option(aliases, 'Other names for the same site, with commas, or none'),
      label: 'Other names',
      question: 'Which other names should it have?',
      current: now((host) => host.aliases.join(', ')),
      // Taking a name from a protected host needs an admin.
      offers: values((host) => (host.aliases.length > 0 && !isProtected(host) ? ['none'] : [])),
      describe: inWords({ none: 'None' }),
    },
    nodes: {
      ...placementOption(nodes),
      current: now(describePlacement),
      hint: () =>
        `The nodes are ${shortList(
          nodes.all().map(({ name }) => name),
          10,
        )}.`,
      // Giving it another node needs an admin, who can type the names.
      offers: values((host) => nodes.of(host).map(({ name }) => name)),
    },
    request_header: {
      ...header('request_headers'),
      label: 'Request headers',
      question: 'Which header should the app be sent?',
      applies: proxies,
    },
    response_header: {
      ...header('response_headers'),
      label: 'Response headers',
      question: 'Which header should visitors be sent?',
    },
    compress: {
      ...optional(onOrOff('Compress responses with zstd or gzip. Default: off')),
      label: 'Compress',
      question: 'Should responses be compressed?',
      current: now(({ compress }) => onOff(compress)),
      applies: proxies,
    },
    max_body: {
      ...option(bodyLimit, 'The largest request body, such as 10MB, or none'),
      label: 'Upload limit',
      question: 'How large may an upload be?',
      current: now(({ max_body }) => max_body || 'none'),
      offers: () => ['10MB', '100MB', '1GB', 'none'],
      describe: inWords({ none: 'No limit' }),
      applies: proxies,
    },
  } satisfies Record<string, Argument>;
}

/** Leaves out the rules about who a visitor is, which only an admin may forget. */
function forgettable(host: Host, field: HeaderField): string[] {
  const without = (rule: string): Host => ({ ...host, [field]: host[field].filter((other) => other !== rule) });
  return host[field].filter((rule) => overriddenHeaders(host, without(rule)).length === 0);
}

function canUseAcme(host: Host): boolean {
  return usesAcme(host) || host.ca !== '' || namesOf(host).every(isPublicName);
}

/** The modes that need nothing else to be changed first. */
function possibleTls(state: State, host: Host): Host['tls'][] {
  const possible: Record<Host['tls'], boolean> = {
    auto: canUseAcme(host) && !namesOf(host).some(isWildcard),
    internal: true,
    dns: host.tls === 'dns' || (canUseAcme(host) && enabledProviders(state).length === 1),
    manual: state.certificate.has(host.domain),
    wildcard: wildcardFor(state, host.domain) !== undefined,
    off: !host.hsts && host.auth === 'off',
  };
  const conflicts = (tls: Host['tls']): boolean => {
    const next = put(state, 'host', host.domain, { ...host, tls });
    return [...state.wildcard.values()].some((wildcard) => conflictingHost(next, wildcard));
  };
  return TLS_MODES.filter((mode) => possible[mode] && !conflicts(mode));
}
