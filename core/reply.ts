import type { Role } from './roles.ts';

export type Status = 'ok' | 'info' | 'warning' | 'error';

export const STATUS_ICONS: Record<Status, string> = { ok: '✅', info: 'ℹ️', warning: '⚠️', error: '🚨' };

/** A command with its arguments as typed, such as `host show` with `{ domain: 'app.lan' }`. */
export interface Invocation {
  command: string;
  args?: Readonly<Record<string, string>>;
}

export type ButtonStyle = 'primary' | 'danger';

/** Pressing it runs the command as whoever pressed. */
export interface Button extends Invocation {
  label: string;
  style?: ButtonStyle;
  /** An optional argument to ask for first. */
  ask?: string;
  /** Its label does not say what it would change, so any change is previewed first. */
  previews?: true;
  /** It is offered only to this role, which is more than its command needs. */
  role?: Role;
  /** On a refusal, it removes the cause. Its command gets the refused one in `retry`, and a script is told to run it. */
  remedy?: true;
}

export interface Field {
  name: string;
  value: string;
}

/** One entry of a list: a line that stands out, and optional smaller print below it. */
export interface Row {
  icon?: string;
  text: string;
  detail?: string;
}

/** Small content travels as `bytes`; anything large stays on disk at `path`. */
export type ReplyFile = { name: string } & ({ bytes: Buffer } | { path: string });

/** A picture is shown in its message. Any other file is for download. */
export function isPicture({ name }: Pick<ReplyFile, 'name'>): boolean {
  return /\.png$/i.test(name);
}

/** Whom an argument names, so that a mention can stand for their id: a platform's role, or a person too. */
export type Mentionable = 'role' | 'anyone';

export interface FormField {
  name: string;
  label: string;
  required: boolean;
  secret: boolean;
  /** It is answered with an attachment. */
  file?: boolean;
  help?: string;
  /** The only values it takes. */
  choices?: readonly string[];
  /** The buttons of its question hold every value that it takes. */
  closed?: boolean;
  /** What it is set to now. */
  value?: string;
  mentions?: Mentionable;
}

/** Asks for more arguments, then runs the command with them. */
export interface Form extends Invocation {
  fields: readonly FormField[];
}

/** Every string is plain text, never markup: each adapter escapes it and fits it to its limits. */
interface Content {
  status: Status;
  title: string;
  text?: string;
  fields?: readonly Field[];
  rows?: readonly Row[];
  footer?: string;
  files?: readonly ReplyFile[];
}

/** What a command or an alert says. */
export interface Reply extends Content {
  /** A row's button shows only on the page that the row is on. */
  rows?: readonly (Row & { button?: Button })[];
  /** The values to pick from. They are paged like rows, so a reply has one or the other. */
  choices?: readonly Button[];
  buttons?: readonly Button[];
  form?: Form;
  /** Where Back leads if the reader came from no screen. Default: the screen of an argument, or home. */
  back?: Invocation;
}

/** A stored button. Its id is at most 24 characters of `[A-Za-z0-9_-]` and outlives a restart. */
export interface StoredButton {
  id: string;
  label: string;
  style?: ButtonStyle;
  /** The items of a list come first, then the plain buttons, those that turn pages, and those that lead away. */
  group?: 'item' | 'page' | 'navigation';
}

/** A stored form. Answer it with a `press` of its id that carries values, or with plain text. */
export interface StoredForm {
  id: string;
  fields: readonly FormField[];
}

/** A reply as an adapter receives it. */
export interface Message extends Content {
  buttons?: readonly StoredButton[];
  form?: StoredForm;
  /** It is routine, so it arrives without a sound. */
  silent?: boolean;
  /** The platform's id of a role to notify. Nothing else in a message notifies anyone. */
  ping?: string;
}
