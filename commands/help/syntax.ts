import { type CommandSpec, nounOf, usageOf } from '../../core/chat/command.ts';
import { groupBy } from '../../core/collections.ts';
import type { Reply } from '../../core/reply.ts';

// Syntax is for scripts, which have no buttons, and for whoever asks about one command.

export function syntaxOverview(commands: readonly CommandSpec[]): Reply {
  const lines = [...groupBy(commands, nounOf)].map(([noun, same]) =>
    same[0]?.name === noun
      ? `/${noun}: ${same[0].help}`
      : `/${noun} ${same.map(({ name }) => name.slice(noun.length + 1)).join(' | ')}`,
  );
  return { status: 'info', title: 'Commands', text: lines.join('\n'), footer: '/help host add explains one.' };
}

export function nounSyntax(commands: readonly CommandSpec[]): Reply {
  return {
    status: 'info',
    title: 'Commands',
    rows: commands.map((spec) => ({ text: usageOf(spec), detail: spec.help })),
  };
}

export function commandSyntax(spec: CommandSpec): Reply {
  return {
    status: 'info',
    title: `/${spec.name}`,
    text: `${spec.help}.\n${usageOf(spec)}`,
    fields: spec.arguments.map(({ name, help }) => ({ name, value: help })),
    footer: `For: ${spec.role}`,
  };
}
