import { type ArgumentSpec, type Command, isListed, labelOf } from '../../core/chat/command.ts';
import { takesTypedAnswers } from '../../core/chat/request.ts';
import type { Field, FormField, Reply } from '../../core/reply.ts';
import { details, sentences } from '../../core/text/format.ts';
import { describeArguments, describeValue, inLowerCase, type RawArguments, suggestions } from './arguments.ts';
import type { RequestContext } from './context.ts';

export function missingArguments(command: Command, { given, ask }: RequestContext): ArgumentSpec[] {
  return command.arguments.filter(({ name, required }) => (required || name === ask) && given[name] === undefined);
}

/** Asks for the first missing argument, with its known values to pick from, or for all that one form can hold. */
export function questionFor(command: Command, context: RequestContext): Reply | undefined {
  const { given, ask, request } = context;
  const missing = missingArguments(command, context);
  const [first] = missing;
  if (!first) return undefined;
  const { name, help, file } = first;
  const known = [...(command.args[name]?.offers?.(inLowerCase(given)) ?? suggestions(command, given, name))];
  const hint = command.args[name]?.hint?.(inLowerCase(given));
  const together = known.length > 0 ? 1 : (request.place.capabilities?.fieldsPerForm ?? 1);
  const fields = missing.slice(0, together).map((argument) => formField(command, given, argument));
  const howToSend = command.args[name]?.file?.pasted ? 'Attach the file, or paste its text.' : 'Attach the file.';
  const howToType = file ? howToSend : known.length > 0 ? 'Pick one, or type it.' : 'Type it.';
  const wording =
    fields.length > 1
      ? { title: command.help.replace(/[,.] .*/, ''), text: hint }
      : {
          title: command.args[name]?.question ?? `${labelOf(command, name)}?`,
          text: sentences(`${help}.`, hint, takesTypedAnswers(request.place) && howToType),
        };
  return {
    status: 'info',
    ...wording,
    fields: [...describeArguments(command, given), ...presentValue(command, given, name)],
    choices: known.map((value) => ({
      label: describeValue(command, name, value),
      command: command.name,
      args: { ...given, [name]: value },
      ask,
    })),
    form: { command: command.name, args: given, fields },
  };
}

/** The options of a command that does nothing without one, each with its present value. */
export function optionsMenu(command: Command, given: RawArguments): Reply | undefined {
  const options = command.arguments.filter(({ required }) => !required);
  if (!command.optionsTitle || options.some(({ name }) => name in given)) return undefined;
  const shown = options.filter(
    ({ name }) => isListed(command, name) && (command.args[name]?.applies?.(inLowerCase(given)) ?? true),
  );
  return {
    status: 'info',
    title: command.optionsTitle(inLowerCase(given)),
    rows: shown.map(({ name, help }) => {
      const [now] = presentValue(command, given, name);
      return now
        ? { text: details(labelOf(command, name), now.value) }
        : { text: labelOf(command, name), detail: help };
    }),
    buttons: shown.map(({ name }) => ({
      label: labelOf(command, name),
      command: command.name,
      args: given,
      ask: name,
    })),
  };
}

function formField(command: Command, given: RawArguments, argument: ArgumentSpec): FormField {
  const { name, help, secret, file, choices, mentions } = argument;
  const { current, closed } = command.args[name] ?? {};
  const value = current?.(inLowerCase(given));
  return { name, label: labelOf(command, name), help, required: true, secret, file, choices, closed, value, mentions };
}

function presentValue(command: Command, given: RawArguments, name: string): Field[] {
  const value = command.args[name]?.current?.(inLowerCase(given));
  return value === undefined ? [] : [{ name: 'Now', value: value ? describeValue(command, name, value) : 'not set' }];
}
