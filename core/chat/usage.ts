import type { ArgumentSpec, CommandSpec } from './command.ts';

/** `/host add <domain> <upstream> [tls=auto|internal|off]`. */
export function usageOf(command: CommandSpec): string {
  return [`/${command.name}`, ...command.arguments.map(usageOfArgument)].join(' ');
}

function usageOfArgument({ name, required, positional, choices }: ArgumentSpec): string {
  if (required) return `<${name}>`;
  return positional ? `[${name}]` : `[${name}=${choices?.join('|') ?? ''}]`;
}

export function nounOf(command: CommandSpec): string {
  return command.name.replace(/ .*/, '');
}
