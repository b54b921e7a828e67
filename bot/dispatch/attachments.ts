import type { Command } from '../../core/chat/command.ts';
import type { Uploads } from '../../core/chat/uploads.ts';
import { Refusal } from '../../core/errors.ts';
import type { Call } from './call.ts';

/** Saves the request's files, and gives each file argument the id of its own. */
export async function receiveFiles(call: Call, command: Command, uploads: Uploads): Promise<void> {
  const { attachments = [] } = call.request;
  const open = command.arguments
    .filter(({ name, file }) => file && call.given[name] === undefined)
    .map(({ name }) => name);
  if (attachments.length > open.length)
    throw new Refusal(
      'usage',
      `/${command.name} takes ${open.length === 0 ? 'no' : `at most ${open.length}`} attached files.`,
    );
  for (const [index, attachment] of attachments.entries()) {
    const name = attachment.argument ?? open[index] ?? '';
    call.given = { ...call.given, [name]: await uploads.save(attachment, command.args[name]?.file?.limit ?? 0) };
  }
}

export async function discardFiles({ given }: Call, command: Command, uploads: Uploads): Promise<void> {
  for (const { name, file } of command.arguments) if (file && given[name]) await uploads.remove(given[name]);
}

/** A private key must not lie on disk while a question waits, so it is asked for again afterwards. */
export async function dropSecrets(call: Call, command: Command, uploads: Uploads): Promise<void> {
  const entries = Object.entries(call.given);
  for (const [name, id] of entries) if (command.args[name]?.secret && command.args[name].file) await uploads.remove(id);
  call.given = Object.fromEntries(entries.filter(([name]) => !command.args[name]?.secret));
}
