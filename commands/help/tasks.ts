import { type CommandSpec, nounOf } from '../../core/chat/command.ts';
import type { Invocation } from '../../core/reply.ts';

interface Task {
  /** What `/help` takes for it, which must not be a command's noun. */
  topic: string;
  label: string;
  summary: string;
  nouns: readonly string[];
}

/** It also takes every noun that no other task names. */
const SYSTEM: Task = {
  topic: 'system',
  label: 'Look after Gatehouse',
  summary: 'Settings, Caddy, the audit log and the version',
  nouns: [],
};

export const TASKS: readonly Task[] = [
  {
    topic: 'sites',
    label: 'Add or change a site',
    summary: 'Hosts, redirects, paths and Docker containers',
    nouns: ['host', 'redirect', 'route', 'docker'],
  },
  {
    topic: 'balancing',
    label: 'Deploy and balance',
    summary: 'Swap in a new version, or spread requests over several targets',
    nouns: ['target', 'group'],
  },
  {
    topic: 'monitoring',
    label: 'See how things are',
    summary: 'Health, uptime, incidents, traffic and logs',
    nouns: ['status', 'health', 'check', 'ack', 'incidents', 'uptime', 'logs', 'traffic', 'board'],
  },
  {
    topic: 'notifications',
    label: 'Alerts and people',
    summary: 'Who has access, where alerts go, and when they keep quiet',
    nouns: ['alerts', 'silence', 'window', 'user'],
  },
  {
    topic: 'protection',
    label: 'Keep visitors out',
    summary: 'Access lists, logins, rate limits, the WAF and bans',
    nouns: ['security', 'acl', 'auth', 'ratelimit', 'waf', 'crowdsec', 'ban'],
  },
  {
    topic: 'https',
    label: 'Set up HTTPS',
    summary: 'Certificates and DNS providers',
    nouns: ['cert', 'dns'],
  },
  {
    topic: 'recovery',
    label: 'Back up or go back',
    summary: 'Backups, the history of changes, import and export',
    nouns: ['backup', 'restore', 'history', 'undo', 'config', 'key'],
  },
  SYSTEM,
];

/** These make sense only in answer to another message. */
export const NOT_IN_MENUS: readonly string[] = ['help', 'cancel'];

/** These screens lead to all that their noun can do, so they stand in for its menu. */
export const SCREENS_OF_NOUNS: ReadonlyMap<string, Invocation> = new Map([
  ['backup', { command: 'backup list' }],
  ['security', { command: 'security status' }],
  ['settings', { command: 'settings list' }],
  ['cert', { command: 'cert list' }],
  ['dns', { command: 'dns list' }],
  ['crowdsec', { command: 'crowdsec status' }],
  ['edge', { command: 'edge status' }],
  ['node', { command: 'node list' }],
]);

export function taskOf(command: CommandSpec): Task {
  return TASKS.find(({ nouns }) => nouns.includes(nounOf(command))) ?? SYSTEM;
}
