import { z } from 'zod';
import { ApiError, type Upload } from './http.ts';

const text = (limit: number) =>
  z
    .string()
    .max(limit)
    .regex(/\S/, 'must not be blank')
    .refine((value) => !/\p{Surrogate}/u.test(value), 'holds half a character');
const distinct = (values: unknown[]) => new Set(values).size === values.length;

const embed = z.object({
  title: text(256).optional(),
  description: text(4096).optional(),
  color: z.int().min(0).max(0xffffff).optional(),
  fields: z
    .array(z.object({ name: text(256), value: text(1024) }))
    .max(25)
    .default([]),
  footer: z.object({ text: text(2048) }).optional(),
  image: z.object({ url: z.string() }).optional(),
});

function sizeOfEmbed({ title, description, footer, fields }: z.output<typeof embed>): number {
  return [title, description, footer?.text, ...fields.flatMap(({ name, value }) => [name, value])].join('').length;
}

const button = z.object({ type: z.literal(2), style: z.literal([1, 2, 3, 4]), label: text(80), custom_id: text(100) });

export const STRING_SELECT = 3;
const selectOptions = z
  .array(
    z.object({
      label: text(100),
      value: text(100),
      description: text(100).optional(),
      default: z.boolean().optional(),
    }),
  )
  .min(1)
  .max(25)
  .refine((options) => distinct(options.map(({ value }) => value)), 'repeated value')
  .refine((options) => options.filter((option) => option.default).length <= 1, 'more defaults than it takes');
const select = z.object({
  type: z.literal(STRING_SELECT),
  custom_id: text(100),
  placeholder: text(150).optional(),
  options: selectOptions,
});
/** A select menu has a row to itself. */
const row = z.object({ type: z.literal(1), components: z.union([z.array(button).min(1).max(5), z.tuple([select])]) });

export const messageBody = z.object({
  content: z.string().max(2000).optional(),
  embeds: z
    .array(embed)
    .max(10)
    .refine((embeds) => embeds.reduce((sum, one) => sum + sizeOfEmbed(one), 0) <= 6000, 'over 6,000 characters')
    .optional(),
  components: z
    .array(row)
    .max(5)
    .refine((rows) => distinct(rows.flatMap((row) => row.components.map((one) => one.custom_id))), 'repeated id')
    .optional(),
  attachments: z
    .array(z.object({ id: z.coerce.string() }))
    .max(10)
    .optional(),
  // Discord accepts a message without this, and pings whoever it names.
  allowed_mentions: z.strictObject({
    parse: z.tuple([]),
    roles: z.array(z.string().regex(/^\d+$/)).max(100).optional(),
  }),
  // Of all the flags, a bot may set only ephemeral and suppress notifications here.
  flags: z.literal([0, 64, 4096, 4160]).optional(),
  nonce: text(25).optional(),
  enforce_nonce: z.boolean().optional(),
  message_reference: z.object({ message_id: z.string(), fail_if_not_exists: z.boolean().default(true) }).optional(),
});
export type MessageBody = z.output<typeof messageBody>;

export const TEXT_INPUT = 4;
export const FILE_INPUT = 19;
export const ROLE_SELECT = 6;
export const MENTIONABLE_SELECT = 7;
const control = z.object({ custom_id: text(100), required: z.boolean().default(true) });
const input = z.discriminatedUnion('type', [
  control.extend({
    type: z.literal(TEXT_INPUT),
    style: z.literal([1, 2]),
    value: z.string().min(1).max(4000).optional(),
  }),
  control.extend({ type: z.literal(STRING_SELECT), options: selectOptions }),
  control.extend({ type: z.literal([FILE_INPUT, ROLE_SELECT, MENTIONABLE_SELECT]) }),
]);
const labelled = z.object({
  type: z.literal(18),
  label: text(45),
  description: text(100).optional(),
  component: input,
});
const note = z.object({ type: z.literal(10), content: text(4000) });

export const modalBody = z.object({
  custom_id: text(100),
  title: text(45),
  components: z
    .array(z.discriminatedUnion('type', [labelled, note]))
    .min(1)
    .max(5)
    .refine((parts) => distinct(parts.flatMap(({ component }) => component?.custom_id ?? [])), 'repeated id'),
});
export type Modal = z.output<typeof modalBody>;

const choices = z.array(z.object({ name: text(100), value: text(100) })).max(25);
export const suggestionsBody = z.object({ choices });

export const SUBCOMMAND = 1;
export const STRING = 3;
export const ATTACHMENT = 11;

const described = { name: z.string().regex(/^[-_a-z0-9]{1,32}$/), description: text(100) };
const named = <Item extends z.ZodType<{ name: string }>>(item: Item, most: number) =>
  z
    .array(item)
    .max(most)
    .refine((items) => distinct(items.map(({ name }) => name)), 'repeated name');

const option = z
  .object({
    ...described,
    type: z.literal([STRING, ATTACHMENT]),
    required: z.boolean().default(false),
    choices: choices.optional(),
    autocomplete: z.boolean().optional(),
  })
  .refine((one) => !(one.choices && one.autocomplete), 'has both choices and autocomplete');
export type Option = z.output<typeof option>;

const options = named(option, 25).refine(
  (all) => all.every(({ required }, index) => !required || index === 0 || all[index - 1]?.required),
  'a required option follows an optional one',
);
const subcommand = z.object({ ...described, type: z.literal(SUBCOMMAND), options: options.default([]) });

function sizeOfCommand(value: unknown): number {
  if (typeof value === 'string') return value.length;
  return Object.values(value ?? {}).reduce<number>((sum, child) => sum + sizeOfCommand(child), 0);
}

const command = z
  .object({
    ...described,
    options: z.union([options, named(subcommand, 25)]).default([]),
    contexts: z.array(z.int()).optional(),
  })
  .refine((one) => sizeOfCommand(one) <= 8000, 'over 8,000 characters');
export const commandsBody = named(command, 100);
export type SlashCommand = z.output<typeof command>;

export function check<Schema extends z.ZodType>(schema: Schema, body: unknown): z.output<Schema> {
  const result = schema.safeParse(body);
  if (result.success) return result.data;
  throw new ApiError(400, 50035, `Invalid Form Body: ${z.prettifyError(result.error)}`, { violation: true });
}

/** `current` is the message that an edit changes. */
export function checkMessage(body: unknown, files: Upload[], current?: MessageBody): MessageBody {
  const message = check(messageBody, body);
  if (files.length > 10 || files.some(({ bytes }) => bytes.length > 10 * 2 ** 20)) {
    throw new ApiError(413, 40005, 'Request entity too large', { violation: true });
  }
  if (current && message.flags) throw new ApiError(400, 50035, 'An edit cannot set these flags', { violation: true });
  const { content, embeds } = { ...current, ...message };
  if (!content && !embeds?.length && files.length === 0) {
    throw new ApiError(400, 50006, 'Cannot send an empty message', { violation: true });
  }
  for (const { image } of message.embeds ?? []) {
    if (image && !files.some(({ name }) => image.url === `attachment://${name}`)) {
      throw new ApiError(400, 50035, `No such file: ${image.url}`, { violation: true });
    }
  }
  return message;
}
