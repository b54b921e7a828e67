import type { StateSource } from '../../core/changes/changes.ts';
import type { Argument, Given } from '../../core/chat/command.ts';
import { type Group, healthCheckFields, METHODS, POLICIES, transportFields } from '../../core/model/group.ts';
import { endpointOf, type Scheme } from '../../core/model/values/address.ts';
import { ANY_BELOW_500 } from '../../core/model/values/status-codes.ts';
import { onOff } from '../../core/text/format.ts';
import { choice, describeDuration, givenGroup, inWords, onOrOff, option, optional } from '../arguments.ts';

export const POLICY_WORDS: Record<Group['policy'], string> = {
  round_robin: 'In turn',
  least_conn: 'Least busy',
  ip_hash: "By visitor's address",
  random: 'At random',
  first: 'First that works',
};

/** The options of `/group set`, each with its present value, and offered only where it can be set. */
export function groupSettings(source: StateSource) {
  const now = (from: (group: Group) => string) => (given: Given) => {
    const group = givenGroup(source, given);
    return group && from(group);
  };
  const speaks = (scheme: Scheme, given: Given): boolean =>
    givenGroup(source, given)?.targets.some(({ address }) => endpointOf(address).scheme === scheme) ?? false;
  return {
    policy: {
      ...optional(choice(POLICIES, 'How a target is picked. Default: round_robin')),
      label: 'Balancing',
      question: 'How should requests be shared out?',
      current: now(({ policy }) => policy),
      offers: (given) =>
        givenGroup(source, given)?.targets.some(({ weight }) => weight !== 1) ? ['round_robin'] : POLICIES,
      describe: inWords(POLICY_WORDS),
    },
    verify_tls: {
      ...optional(onOrOff('Check the certificates of HTTPS targets. Default: on')),
      label: 'Verify certificates',
      question: "Should its targets' certificates be checked?",
      current: now(({ verify_tls }) => onOff(verify_tls)),
    },
    preserve_host: {
      ...optional(onOrOff("Send targets the visitor's Host header. Default: on")),
      label: 'Keep Host header',
      question: 'Should targets see the name that the visitor typed?',
      current: now(({ preserve_host }) => onOff(preserve_host)),
    },
    path: {
      ...option(healthCheckFields.path, 'What the check asks for, or none. Default: /'),
      label: 'Check path',
      question: 'Which path should the check ask for?',
      current: now(({ path }) => path),
      offers: () => ['/health', '/healthz', 'none'],
      describe: inWords({ none: 'None' }),
    },
    method: {
      ...optional(choice(METHODS, "The check's method. Default: GET")),
      label: 'Check method',
      question: 'Which method should the check use?',
      current: now(({ method }) => method),
      offers: (given) => METHODS.filter((method) => method !== 'HEAD' || !givenGroup(source, given)?.body),
    },
    expect: {
      ...option(healthCheckFields.expect, 'Passing statuses, such as 200, 2xx or 200-299,401. Default: any below 500'),
      label: 'Expected status',
      question: 'Which statuses should pass?',
      current: now(({ expect }) => expect),
      offers: () => ['200', '2xx', ANY_BELOW_500],
      describe: inWords({ [ANY_BELOW_500]: 'Any below 500' }),
    },
    body: {
      ...option(healthCheckFields.body, 'Text that the answer must hold, or "" for none'),
      label: 'Expected text',
      question: 'Which text must the answer hold?',
      current: now(({ body }) => body),
      offers: (given) => (givenGroup(source, given)?.body ? [''] : []),
      describe: inWords({ '': 'None' }),
      applies: (given) => givenGroup(source, given)?.method !== 'HEAD',
    },
    interval: {
      ...option(healthCheckFields.interval, 'Time between checks, 1s to 1h. Default: 10s'),
      label: 'Check interval',
      question: 'How often should it be checked?',
      current: now(({ interval }) => interval),
      offers: () => ['5s', '10s', '30s', '1m', '5m'],
      describe: describeDuration,
    },
    timeout: {
      ...option(healthCheckFields.timeout, 'How long a check may take, up to 1m. Default: 5s'),
      label: 'Check timeout',
      question: 'How long may a check take?',
      current: now(({ timeout }) => timeout),
      offers: () => ['2s', '5s', '15s', '30s'],
      describe: describeDuration,
    },
    grace: {
      ...option(healthCheckFields.grace, 'How long an outage must last before it alerts. Default: none'),
      label: 'Alert delay',
      question: 'How long must an outage last before it alerts?',
      current: now(({ grace }) => grace),
      offers: () => ['0s', '30s', '2m', '10m'],
      describe: describeDuration,
    },
    probe: {
      ...optional(onOrOff('Off sends no checks, so only failed requests alert. Default: on')),
      label: 'Checks',
      question: 'Should its targets be checked?',
      current: now(({ probe }) => onOff(probe)),
    },
    sni: {
      ...option(transportFields.sni, "The name to ask HTTPS targets for, or none. Default: their own, or the host's"),
      label: 'Server name (SNI)',
      question: 'Which name should its targets be asked for in the TLS handshake?',
      current: now(({ sni }) => sni),
      offers: () => ['none'],
      describe: inWords({ none: 'Automatic' }),
      applies: (given) => speaks('https', given),
    },
    response_timeout: {
      ...option(transportFields.response_timeout, 'How long a target may take to begin its answer. Default: none'),
      label: 'Response timeout',
      question: 'How long may a target take to begin its answer?',
      current: now(({ response_timeout }) => response_timeout),
      offers: () => ['30s', '1m', '5m', 'none'],
      describe: describeDuration,
      // Not every Caddy can time these, so it is not offered for them.
      applies: (given) => !speaks('h2c', given),
    },
    dial_timeout: {
      ...option(
        transportFields.dial_timeout,
        'How long a target may take to accept a connection, or none for the default, 3s',
      ),
      label: 'Connect timeout',
      question: 'How long may a target take to accept a connection?',
      current: now(({ dial_timeout }) => dial_timeout || '3s'),
      offers: () => ['1s', '3s', '10s', '30s'],
      describe: describeDuration,
    },
  } satisfies Record<string, Argument>;
}
