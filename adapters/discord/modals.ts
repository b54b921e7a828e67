import {
  type APILabelComponent,
  type APIModalInteractionResponseCallbackData,
  type APIModalSubmission,
  type APITextDisplayComponent,
  ComponentType,
  TextInputStyle,
} from 'discord.js';
import type { FormField, Message, StoredForm } from '../../core/reply.ts';
import { MASK } from '../../core/secrets.ts';
import { lines, shorten } from '../../core/text/format.ts';
import { CHOICE_LIMIT, MAX_CHOICES } from './slash-commands.ts';
import { escapeMarkup } from './text.ts';

export type Modal = APIModalInteractionResponseCallbackData;

const LIMITS = { title: 45, parts: 5, label: 45, description: 100, note: 1000, value: 4000 };
/** Discord submits a modal with the message that it opened from. This marks one whose answer must leave that alone. */
const DETACHED = 'detached:';
/** Marks the menu of people or roles that stands beside a field's text input. */
const PICKER = 'pick:';

/** `question` is the message that the modal stands in for, if it is not shown too. */
export function modalOf({ id, fields }: StoredForm, question?: Message, inPlace = true): Modal {
  const inputs = fields.toSorted((a, b) => Number(b.required) - Number(a.required)).slice(0, LIMITS.parts);
  const withPickers = inputs.flatMap((field) => (field.mentions ? pickerAndInputOf(field) : inputOf(field)));
  const parts = withPickers.length <= LIMITS.parts ? withPickers : inputs.map(inputOf);
  return {
    custom_id: inPlace ? id : DETACHED + id,
    title: shorten(question?.title ?? 'Gatehouse', LIMITS.title),
    components: [...(question && parts.length < LIMITS.parts ? noteOf(question, fields) : []), ...parts],
  };
}

/** What the question says beyond the modal's title and descriptions. */
function noteOf({ title, text, fields = [] }: Message, asked: readonly FormField[]): APITextDisplayComponent[] {
  const { help = '' } = asked.find(({ help }) => help && help.length <= LIMITS.description) ?? {};
  const note = lines(
    title.length > LIMITS.title && title,
    help && text?.startsWith(`${help}.`) ? text.slice(help.length + 1).trim() : text,
    ...fields.map(({ name, value }) => `${name}: ${value}`),
  );
  return note ? [{ type: ComponentType.TextDisplay, content: escapeMarkup(shorten(note, LIMITS.note)) }] : [];
}

function inputOf(field: FormField): APILabelComponent {
  const { name, label, help } = field;
  const fits = label.length <= LIMITS.label;
  const description = fits ? help : label;
  return {
    type: ComponentType.Label,
    label: fits ? label : shorten(name, LIMITS.label),
    description: description ? shorten(description, LIMITS.description) : undefined,
    component: controlOf(field),
  };
}

function controlOf({ name, required, secret, file, choices, value }: FormField): APILabelComponent['component'] {
  const control = { custom_id: name, required };
  if (file) return { ...control, type: ComponentType.FileUpload };
  if (choices?.length && choices.length <= MAX_CHOICES && choices.every(({ length }) => length <= CHOICE_LIMIT)) {
    const options = choices.map((choice) => ({ label: choice, value: choice, default: choice === value }));
    return { ...control, type: ComponentType.StringSelect, options };
  }
  // A value that was masked or cut would be saved that way.
  const isWhole = value && !secret && !value.includes(MASK) && value.length <= LIMITS.value;
  const style = isWhole && value.includes('\n') ? TextInputStyle.Paragraph : TextInputStyle.Short;
  return { ...control, type: ComponentType.TextInput, style, value: isWhole ? value : undefined };
}

/** Discord completes no @name in a modal, so there is a menu. The text input takes what that does not list. */
function pickerAndInputOf(field: FormField): APILabelComponent[] {
  const picker = { custom_id: PICKER + field.name, required: false };
  return [
    {
      type: ComponentType.Label,
      label: shorten(field.label, LIMITS.label),
      component:
        field.mentions === 'role'
          ? { ...picker, type: ComponentType.RoleSelect }
          : { ...picker, type: ComponentType.MentionableSelect },
    },
    inputOf({ ...field, label: 'Or type it', required: false }),
  ];
}

/** The form that a modal answers, and whether the answer may change the message that the modal opened from. */
export function formOf({ custom_id: id }: APIModalSubmission): { id: string; inPlace: boolean } {
  return id.startsWith(DETACHED) ? { id: id.slice(DETACHED.length), inPlace: false } : { id, inPlace: true };
}

/** What was given in a modal, and the ids of its files, by field. Empty inputs are left out. */
export function answersOf({
  components,
  resolved,
}: APIModalSubmission): Record<'values' | 'files', Record<string, string>> {
  const values: Record<string, string> = {};
  const files: Record<string, string> = {};
  for (const input of components.flatMap((row) => (row.type === ComponentType.Label ? row.component : []))) {
    const [given] = input.type === ComponentType.TextInput ? [input.value] : 'values' in input ? input.values : [];
    const name = input.custom_id;
    if (!given) continue;
    if (input.type === ComponentType.FileUpload) files[name] = given;
    else if (name.startsWith(PICKER))
      values[name.slice(PICKER.length)] = `<@${resolved?.roles?.[given] ? '&' : ''}${given}>`;
    // A pick goes before the present value that its text input was filled with.
    else values[name] ??= given;
  }
  return { values, files };
}
