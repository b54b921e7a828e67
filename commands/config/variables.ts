import type { Caller } from '../../core/chat/command.ts';
import {
  formatVariableValues,
  parseVariableValue,
  type Variable,
  type VariableValues,
  withoutSecretValues,
} from '../../core/import/variables.ts';
import type { Button, FormField, Invocation, Reply } from '../../core/reply.ts';
import { count, sentences, shorten } from '../../core/text/format.ts';

/** Marks the form field of a variable. No argument's name starts so. */
const FIELD_PREFIX = 'var_';

/** Asks for the variables that have no value yet, as many as one form holds. */
export function variablesQuestion(
  variables: readonly Variable[],
  values: VariableValues,
  { place, invocation }: Caller,
): Reply | undefined {
  const open = variables.filter(({ name, use }) => use === 'needed' && !values.has(name));
  const asked = open.slice(0, place.capabilities?.fieldsPerForm ?? 1);
  const [first, second] = asked;
  if (!first) return undefined;
  const known = withoutSecretValues(values, variables);
  const answering = (which: readonly Variable[], value = ''): Invocation => ({
    command: invocation.command,
    args: {
      ...invocation.args,
      vars: formatVariableValues([...known, ...which.map(({ name }) => [name, value] as const)]),
    },
  });
  const buttons: (Button | false)[] = [
    !second && isOffered(first.fallback) && { label: `Use ${first.fallback}`, ...answering(asked, first.fallback) },
    { label: second ? 'Skip these' : 'Skip', ...answering(asked) },
    open.length > asked.length && { label: 'Skip all', ...answering(open) },
  ];
  return {
    status: 'info',
    title: second ? `What are the values of these ${asked.length} variables?` : `What is the value of ${first.name}?`,
    text: sentences(
      second
        ? 'Give what they were for the old proxy.'
        : `It is on ${first.where}. Give what it was for the old proxy.`,
      'A site that lacks one is left out, or arrives disabled.',
    ),
    rows: second && asked.map(({ name, where }) => ({ text: name, detail: `On ${where}` })),
    footer: open.length > asked.length ? `${count(open.length - asked.length, 'more variable')} to go` : undefined,
    buttons: buttons.filter((button) => button !== false),
    // A field that is left empty is skipped.
    form: { ...answering(asked), fields: asked.map(fieldOf) },
  };
}

function isOffered(fallback: string | undefined): fallback is string {
  return fallback !== undefined && /^[^{}"`=]{1,24}$/.test(fallback);
}

function fieldOf({ name, where, fallback }: Variable): FormField {
  const value = isOffered(fallback) ? fallback : undefined;
  return {
    name: FIELD_PREFIX + name,
    label: shorten(name, 45),
    help: `On ${where}`,
    required: false,
    secret: false,
    value,
  };
}

/** The same arguments with a form's answers moved into `vars`, where a later value wins. Nothing if there are none. */
export function withAnswersInVars(given: NonNullable<Invocation['args']>): Invocation['args'] {
  const entries = Object.entries(given);
  const answers = entries
    .filter(([field]) => field.startsWith(FIELD_PREFIX))
    .map(([field, typed]) => {
      const name = field.slice(FIELD_PREFIX.length);
      // People paste the whole line of their .env file.
      const value = typed.startsWith(`${name}=`) ? typed.slice(name.length + 1) : typed;
      return [name, parseVariableValue(name, value)] as const;
    });
  if (answers.length === 0) return undefined;
  const others = Object.fromEntries(entries.filter(([field]) => !field.startsWith(FIELD_PREFIX)));
  return { ...others, vars: [given.vars, formatVariableValues(answers)].filter(Boolean).join() };
}
