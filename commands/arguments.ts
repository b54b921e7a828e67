import type { z } from 'zod';
import type { StateSource } from '../core/changes/changes.ts';
import { isProtected } from '../core/changes/host-protection.ts';
import type { Argument, Given } from '../core/chat/command.ts';
import type { Upload, Uploads } from '../core/chat/uploads.ts';
import { SECOND } from '../core/clock.ts';
import { inKeyOrder } from '../core/collections.ts';
import { knownSubjects } from '../core/health/subjects.ts';
import { enabledTargets, type Group } from '../core/model/group.ts';
import { hostsOfGroup } from '../core/model/host-lookup.ts';
import type { Host } from '../core/model/host-schema.ts';
import type { State } from '../core/model/state.ts';
import { parseTargetAddress } from '../core/model/values/address.ts';
import { domainName, groupName } from '../core/model/values/domain.ts';
import { ALL_TARGETS, parseSubject } from '../core/model/values/subject.ts';
import { isOwnGroup, parseUpstream, type Upstream } from '../core/routing/groups.ts';
import { sharedDomain } from '../core/routing/shared-domain.ts';
import { formatDuration, quoted } from '../core/text/format.ts';
import { invalid, listOf, milliseconds, parsedBy, toggle, wordFrom } from '../core/text/values.ts';

export function optional<Value>(argument: Argument<Value>): Argument<Value | undefined> {
  return { ...argument, schema: argument.schema.optional() };
}

/** Optional, and typed without its name. */
export function optionalPositional<Value>(argument: Argument<Value>): Argument<Value | undefined> {
  return { ...optional(argument), positional: true };
}

export function option<Value>(schema: z.ZodType<Value, string>, help: string): Argument<Value | undefined> {
  return optional({ schema, help });
}

export function choice<const Word extends string>(choices: readonly Word[], help: string): Argument<Word> {
  return { schema: wordFrom(choices), help, choices };
}

export function onOrOff(help: string): Argument<boolean> {
  return { schema: toggle, help, choices: ['on', 'off'] };
}

export function knownHost(source: StateSource): Argument<string> {
  return {
    schema: domainName,
    help: 'The host',
    label: 'Host',
    question: 'Which host?',
    closed: true,
    complete: () => [...source.state.host.keys()].sort(),
    screen: (domain) => ({ command: 'host show', args: { domain } }),
  };
}

export function knownHosts(source: StateSource): Argument<string[]> {
  const schema = listOf(domainName, 10_000).refine((domains) => domains.length > 0, 'Give at least one.');
  return { ...knownHost(source), schema, help: 'The host, or several with commas', closed: false };
}

export function knownGroup(source: StateSource): Argument<string> {
  return {
    schema: groupName,
    help: 'The group',
    label: 'Group',
    question: 'Which group?',
    closed: true,
    complete: () => [...source.state.group.keys()].sort(),
    screen: (name) => ({ command: 'group show', args: { name } }),
  };
}

/** The host that the arguments so far name, if there is one. */
export function givenHost({ state }: StateSource, { domain }: Given): Host | undefined {
  return state.host.get(domainName.safeParse(domain).data ?? '');
}

/** The same for a group, which is `name` to the group's own commands. */
export function givenGroup({ state }: StateSource, { name, group = name }: Given): Group | undefined {
  return state.group.get(groupName.safeParse(group).data ?? '');
}

export function knownTarget(source: StateSource, help = 'The target'): Argument<string> {
  return {
    schema: parsedBy(parseTargetAddress),
    help,
    label: 'Target',
    question: 'Which target?',
    closed: true,
    complete: ({ group = '' }) => source.state.group.get(group)?.targets.map((target) => target.address) ?? [],
  };
}

export function knownSubject(source: StateSource): Argument<string> {
  return {
    schema: parsedBy(parseSubject),
    help: 'A host, group, address or machine, or all',
    label: 'For',
    question: 'For which host?',
    complete: () => knownSubjects(source.state),
    offers: () => [
      ALL_TARGETS,
      ...[...source.state.host.keys()].sort(),
      ...namedGroups(source.state).map(({ name }) => name),
    ],
    describe: (subject) => (subject === ALL_TARGETS ? 'Everything' : subject),
  };
}

export function upstream(source: StateSource): Argument<Upstream> {
  return {
    schema: parsedBy((text) => parseUpstream(asOneWord(text))),
    help: 'An address such as 10.0.0.5:8080, or a group',
    label: 'Upstream',
    question: 'Where should requests go?',
    rest: true,
    complete: knownGroup(source).complete,
    offers: ({ domain }) => groupsOfferedTo(source.state, domain),
  };
}

/** The groups that someone made and named, as opposed to those that came with a host or a route. */
function namedGroups(state: State): Group[] {
  return inKeyOrder(state.group).filter(({ name }) => !isOwnGroup(state, name));
}

/** Leaves out those that would serve nobody, or open a way round another host's protection. */
function groupsOfferedTo(state: State, domain: string | undefined): string[] {
  const isGuarded = ({ name }: Group): boolean =>
    hostsOfGroup(state, name).some((host) => host.domain !== domain && isProtected(host));
  return namedGroups(state)
    .filter((group) => enabledTargets(group).length > 0 && !isGuarded(group))
    .map(({ name }) => name);
}

export function newDomain(source: StateSource): Argument<string> {
  return {
    schema: domainName,
    help: 'The name visitors type, such as app.example.com or *.example.com',
    label: 'Name',
    question: 'What is the site called?',
    hint() {
      const shared = sharedDomain(source.state);
      return shared && `Your other hosts end in .${shared}.`;
    },
  };
}

export const newAddress: Argument<string> = {
  schema: parsedBy((text) => parseTargetAddress(asOneWord(text))),
  help: 'An address such as 10.0.0.5:8080 or https://nas.lan',
  label: 'Address',
  question: 'What is its address?',
  rest: true,
};

/** A colon is two taps away on a phone, so a space will do before the port. */
function asOneWord(text: string): string {
  const joined = text.replace(/^((?:(?:https?|h2c):\/\/)?(?:\[\S*\]|[^\s:]+))(?:\s+:?|:\s)\s*(\d+)$/i, '$1:$2');
  return /\s/.test(joined) ? invalid(`${quoted(text)} is not one address: give it as in 10.0.0.5:8080.`) : joined;
}

/** `30 min`, for `30m`. */
export function describeDuration(text: string): string {
  const length = milliseconds(text);
  return length >= SECOND ? formatDuration(length) : length === 0 ? 'None' : text;
}

/** A file of at most `limit` bytes. */
export function attached(uploads: Uploads, limit: number, help: string): Argument<Upload> {
  return { schema: parsedBy((id) => uploads.find(id)), help, file: { limit } };
}

/** Describes the values that have a word of their own, and leaves the others as they are. */
export function inWords(words: Readonly<Record<string, string>>): (value: string) => string {
  const known = new Map(Object.entries(words));
  return (value) => known.get(value) ?? value;
}
