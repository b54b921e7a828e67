import type { z } from 'zod';
import type { Invocation, Mentionable, Reply } from '../reply.ts';
import type { Role } from '../roles.ts';
import { capitalised } from '../text/format.ts';
import type { Origin, Place, Sender } from './request.ts';

/** What an adapter needs to offer an argument. */
export interface ArgumentSpec {
  name: string;
  help: string;
  required: boolean;
  /** Can be typed without `name=`. Every required argument can. */
  positional: boolean;
  /** Given as an attachment, not as text. */
  file: boolean;
  /** Never echoed or stored, and taken only where nobody else can read it. */
  secret: boolean;
  /** The only values it takes. */
  choices?: readonly string[];
  /** `Dispatcher.suggest` knows likely values. */
  completes: boolean;
  mentions?: Mentionable;
}

/** What an adapter needs to offer a command. */
export interface CommandSpec {
  /** A noun, or a noun and a verb: `status`, `host add`. No noun is used both ways. */
  name: string;
  help: string;
  role: Role | 'anyone';
  /** Required ones first. */
  arguments: readonly ArgumentSpec[];
}

/** An entry of a platform's short menu of commands. */
export interface MenuEntry {
  noun: string;
  description: string;
}

/** The arguments so far, as typed but in lower case. */
export type Given = Readonly<Record<string, string>>;

export interface Argument<Value = unknown> {
  /** Turns the typed text into a value. The argument is optional if this accepts `undefined`. */
  schema: z.ZodType<Value, string | undefined>;
  help: string;
  positional?: boolean;
  /** Takes all the remaining words, so that it needs no quotes. */
  rest?: boolean;
  /** It is an attachment of at most this many bytes, and its text is the id of the upload. `pasted` text can stand for it. */
  file?: { limit: number; pasted?: boolean };
  secret?: boolean;
  /** Masked in the audit log, though it may be typed anywhere. */
  unlogged?: boolean;
  choices?: readonly string[];
  complete?(given: Given): Iterable<string>;
  /** It takes only what `complete` lists, so its question need not offer typing. */
  closed?: boolean;
  mentions?: Mentionable;
  /** What a person calls it, as on a button. Default: its name. */
  label?: string;
  /** How a person would ask for it. */
  question?: string;
  /** A sentence for its question that depends on how things are. */
  hint?(given: Given): string | undefined;
  /** The values that its question offers, where these are not all of `choices` or `complete`. */
  offers?(given: Given): Iterable<string>;
  /** Whether the menu of options has it. Default: yes. */
  applies?(given: Given): boolean;
  /** Whether help and the menu of options name it. It can be given all the same. Default: yes. */
  listed?(): boolean;
  /** What it is set to now, to show when it is asked for. */
  current?(given: Given): string | undefined;
  /** How a value reads on a button or a screen. Default: as it is typed. */
  describe?(value: string): string;
  /** The screen of the thing that it names, which is where Back leads. */
  screen?(value: string): Invocation | undefined;
}

type Arguments = Record<string, Argument>;
type Values<A extends Arguments> = { [Name in keyof A]: z.output<A[Name]['schema']> };

/** Who is running a command, and from where. */
export interface Caller {
  sender: Sender;
  place: Place;
  role: Role | undefined;
  /** The command as it was given, less any secret text, for a button that runs it again. */
  invocation: Invocation;
  /** It comes as the answer to a form, and not as a whole command. */
  answersForm?: boolean;
  /** For the journal, should the command change anything. */
  origin: Origin;
  progress(reply: Reply): void;
}

export interface Result {
  reply: Reply;
  data?: unknown;
  /** The command ran but did not succeed, so scripts should stop. */
  failed?: boolean;
  /** The role that it has just given its caller, which decides the reply's buttons. */
  role?: Role;
}

/** What a command would do, shown above Approve and Cancel. */
export interface Preview {
  reply: Reply;
  /** Fingerprints of all that it depends on. Approval holds only while a fresh preview gives the same ones. */
  bindings: readonly string[];
  /** Whoever asked cannot approve, and the request goes to the alert chats too. */
  secondPerson?: boolean;
  /** Deciding needs this role, which is more than the command's own. */
  role?: Role;
  /** A backup that must not be pruned while this awaits its decision. */
  keeps?: string;
  /** What words such as `latest` stand for now. The approval is for these arguments, whatever happens meanwhile. */
  resolved?: Invocation['args'];
}

interface Declaration<A extends Arguments> {
  name: string;
  help: string;
  role: Role | 'anyone';
  /** It changes nothing, so it is not audited or ever too late to run, and its reply is a screen. */
  readOnly?: boolean;
  /**
   * When chat asks first, for a command that acts outside the write path, which judges all others by their edits.
   * A `slip` is a tap that may not have been meant.
   */
  confirm?: 'always' | 'slip' | 'never';
  args?: A;
  /** The command that runs in its place, if any. It is asked before the role is checked or an argument is parsed. */
  delegate?(given: NonNullable<Invocation['args']>, caller: Pick<Caller, 'role' | 'place'>): Invocation | undefined;
  /** Whether menus offer it. They do not where this installation, or its present state, would refuse any call. */
  available?(caller: Caller): boolean | Promise<boolean>;
  /** It does nothing unless one of its optional arguments is given, so it shows them under this title. */
  optionsTitle?(given: Given): string;
  /**
   * A question of its own, which a person is asked before any other. Arguments may still be missing. It must change
   * nothing, and its buttons must give arguments with which it is not asked again.
   */
  ask?(args: Partial<Values<A>>, caller: Caller): Reply | undefined | Promise<Reply | undefined>;
  /** Returns nothing when this particular call needs no approval. */
  approval?(args: Values<A>, caller: Caller): Preview | undefined | Promise<Preview | undefined>;
  run(args: Values<A>, caller: Caller): Result | Promise<Result>;
}

export type Command = Declaration<Arguments> & CommandSpec & { args: Arguments };

/** Declares a command. Menus, parsing, completion, help and the reference all follow from this. */
export function command<A extends Arguments>(declaration: Declaration<A>): Command {
  const args: Arguments = declaration.args ?? {};
  const specs = Object.entries(args).map(([name, argument]) => specify(name, argument));
  return { ...declaration, args, arguments: specs };
}

function specify(name: string, argument: Argument): ArgumentSpec {
  const required = !argument.schema.safeParse(undefined).success;
  return {
    name,
    help: argument.help,
    required,
    positional: required || argument.positional === true,
    file: argument.file !== undefined,
    secret: argument.secret === true,
    choices: argument.choices,
    completes: argument.complete !== undefined,
    mentions: argument.mentions,
  };
}

/** `/host add <domain> <upstream> [tls=auto|internal|off]`. */
export function usageOf(command: CommandSpec): string {
  return [`/${command.name}`, ...command.arguments.map(usageOfArgument)].join(' ');
}

function usageOfArgument({ name, required, positional, choices }: ArgumentSpec): string {
  if (required) return `<${name}>`;
  return positional ? `[${name}]` : `[${name}=${choices?.join('|') ?? ''}]`;
}

/** `Request header`, for `request_header`. */
export function labelOf({ args }: Command, name: string): string {
  return args[name]?.label ?? capitalised(name.replaceAll('_', ' '));
}

export function isListed({ args }: Command, argument: string): boolean {
  return args[argument]?.listed?.() ?? true;
}

export function hasSecretArgument(command: CommandSpec): boolean {
  return command.arguments.some(({ secret }) => secret);
}

export function nounOf(command: CommandSpec): string {
  return command.name.replace(/ .*/, '');
}

/** Returns nothing for a command that is a noun alone. */
export function verbOf(command: CommandSpec): string | undefined {
  return command.name.split(' ')[1];
}
