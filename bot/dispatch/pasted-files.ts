import { Readable } from 'node:stream';
import type { Command } from '../../core/chat/command.ts';
import type { Request } from '../../core/chat/request.ts';
import type { Form } from '../../core/reply.ts';
import type { CommandRegistry } from './registry.ts';

/** A command's two words, and its options. */
const COMMAND = /^\s*\/?(\w+)(?:@\w+)?[ \t]+(\w+)(?:[ \t]+\w+=(?:["“][^"”]*["”]|\S+))*(?=\s|```)/;

/** Turns a file that is pasted after its command, or in answer to the question for it, into an attachment. */
export function withPastedFile(request: Request, form: Form | undefined, registry: CommandRegistry): Request {
  const { input, attachments = [] } = request;
  if (input.kind !== 'text' || attachments.length > 0) return request;
  const takesPaste = (command: Command | undefined, names = Object.keys(command?.args ?? {})): boolean =>
    names.some((name) => command?.args[name]?.file?.pasted);

  const [line = '', noun = '', verb = ''] = COMMAND.exec(input.text) ?? [];
  const afterCommand = takesPaste(registry.find([{ value: noun }, { value: verb }])?.command);
  const asked = registry.commands.find(({ name }) => name === form?.command);
  const fields = form?.fields.map(({ name }) => name);
  if (!afterCommand && (input.text.startsWith('/') || !takesPaste(asked, fields))) return request;

  // Line numbers count from the first pasted line.
  const pasted = input.text.slice(afterCommand ? line.length : 0).replace(/^[ \t]*\r?\n|^ /, '');
  if (!/\S\s*\n\s*\S|\{|```/.test(pasted)) return request;
  return {
    ...request,
    input: { ...input, text: afterCommand ? line : '' },
    attachments: [{ name: 'the pasted text', open: async () => Readable.from([Buffer.from(pasted)]) }],
  };
}
