import type { z } from 'zod';
import type { StateSource } from '../core/changes/changes.ts';
import type { Argument } from '../core/chat/command.ts';
import type { Upload, Uploads } from '../core/chat/uploads.ts';
import { knownSubjects } from '../core/health/subjects.ts';
import { address } from '../core/model/values/address.ts';
import { domainName, groupName } from '../core/model/values/domain.ts';
import { parseSubject } from '../core/model/values/subject.ts';
import { parseUpstream, type Upstream } from '../core/routing/groups.ts';
import { listOf, parsedBy, toggle, wordFrom } from '../core/text/values.ts';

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
  return { schema: domainName, help: 'The host', complete: () => [...source.state.host.keys()].sort() };
}

export function knownHosts(source: StateSource): Argument<string[]> {
  const schema = listOf(domainName, 10_000).refine((domains) => domains.length > 0, 'Give at least one.');
  return { ...knownHost(source), schema, help: 'The host, or several with commas' };
}

export function knownGroup(source: StateSource): Argument<string> {
  return { schema: groupName, help: 'The group', complete: () => [...source.state.group.keys()].sort() };
}

export function knownTarget(source: StateSource, help = 'The target'): Argument<string> {
  return {
    schema: address,
    help,
    complete: ({ group = '' }) => source.state.group.get(group)?.targets.map((target) => target.address) ?? [],
  };
}

export function knownSubject(source: StateSource): Argument<string> {
  const help = 'A host, group, address or machine, or all';
  return { schema: parsedBy(parseSubject), help, complete: () => knownSubjects(source.state) };
}

export function upstream(source: StateSource): Argument<Upstream> {
  const help = 'Where requests go: an address such as 10.0.0.5:8080, or a group';
  return { ...knownGroup(source), schema: parsedBy(parseUpstream), help };
}

export const newDomain: Argument<string> = {
  schema: domainName,
  help: 'The name visitors type, such as app.example.com or *.example.com',
};

export const newAddress: Argument<string> = {
  schema: address,
  help: 'An address such as 10.0.0.5:8080 or https://nas.lan',
};

/** A file of at most `limit` bytes. */
export function attached(uploads: Uploads, limit: number, help: string): Argument<Upload> {
  return { schema: parsedBy((id) => uploads.find(id)), help, file: { limit } };
}
