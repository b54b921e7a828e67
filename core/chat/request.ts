import type { Readable } from 'node:stream';
import type { Failure } from '../errors.ts';
import type { Invocation, Message, StoredForm } from '../reply.ts';
import type { Role } from '../roles.ts';
import type { CommandSpec } from './command.ts';

/** A chat platform's id, or `console`, `exec` or `api`, whose callers are authenticated by other means and are admins. */
export type Channel = string;

/** How chat platforms differ. Code outside an adapter reads these instead of comparing a channel's name. */
export interface ChatCapabilities {
  rowsPerPage: number;
  /** The bot gets what people write in the chat. If not, nothing may invite them to: it would just stay there. */
  readsMessages: boolean;
  /** Nobody else sees what is typed into a form, even in a group. */
  privateForms: boolean;
  /** How many questions one form can hold. */
  fieldsPerForm: number;
  /** A second attachment may come in a second message. */
  oneFilePerMessage: boolean;
}

export interface Sender {
  /** `telegram:1001` or `discord:2002`; on the other channels, the channel's name. */
  id: string;
  /** For display only. */
  name: string;
  /** Further ids that a role can be granted to, such as `discord-role:3003`. */
  memberOf?: readonly string[];
}

export interface Place {
  channel: Channel;
  /** What the channel's `Messenger` takes to post here, topic included. */
  chat: string;
  /** For display only. */
  name: string;
  /** Nobody but the sender can read what is typed here. */
  private: boolean;
  /** The permissions that the bot lacks to post here unprompted, by the platform's names, where it tells. */
  missingPermissions?: readonly string[];
  /** Only a chat platform has these. */
  capabilities?: ChatCapabilities;
}

/** Whether a question here is answered by typing the next line, rather than only in a form. */
export function takesTypedAnswers({ capabilities }: Place): boolean {
  return capabilities?.readsMessages ?? true;
}

/** Whether nobody else would read a secret that is asked for here. */
export function takesSecrets(place: Place): boolean {
  return place.private || place.capabilities?.privateForms === true;
}

/** Whether a person reads the response and can answer it, which a script cannot. */
export function isInteractive({ channel }: Place): boolean {
  return channel !== 'exec' && channel !== 'api';
}

export type Input =
  /** A command line, or the answer to the form last shown here. `values` override arguments by name. */
  | { kind: 'text'; text: string; values?: Readonly<Record<string, string>> }
  | ({ kind: 'command' } & Invocation)
  /** A button, or with `values` a filled-in form, on the message with `messageId`. The id may be forged. */
  | { kind: 'press'; id: string; messageId?: string; values?: Readonly<Record<string, string>> };

export interface Attachment {
  name: string;
  /** The file argument it was given for. Without one, files fill those arguments in order. */
  argument?: string;
  /** In bytes, if the platform says, so that a file past its limit is refused without being fetched. */
  size?: number;
  /** Called only once the sender is authorised. May throw a `Refusal`. */
  open(): Promise<Readable>;
}

export interface Request {
  sender: Sender;
  place: Place;
  input: Input;
  attachments?: readonly Attachment[];
  /** It is written in reply to one of the bot's messages. */
  repliesToBot?: boolean;
  /** The people and roles that it mentions. The adapter has put each one's id in place of the mention. */
  mentioned?: readonly Sender[];
  /** The same for every delivery of one update, and never reused, so that it runs once. */
  deliveryId?: string;
  /** When it was typed, on channels that can deliver late. */
  sentAt?: number;
  /** Approves in advance, for callers that cannot press a button. */
  approve?: boolean;
  /** Shows the progress of a slow command. Later calls, and then the response, replace it. */
  progress?(message: Message): void;
}

/** `pending` waits for approval or an answer; `failed` ran and did not succeed. */
export type Outcome = 'done' | 'pending' | 'failed' | Failure;

export interface Response {
  outcome: Outcome;
  message: Message;
  /** The command's result for scripts. */
  data?: unknown;
  /** Show it in place of the message whose button was pressed. */
  replaces?: boolean;
  /** It only stands until the next tap, so it may be shortened to fit in place. A record is never shortened. */
  screen?: boolean;
  /** A message in this chat that is out of date now. It turns into `message`, or without one loses its buttons. */
  earlier?: { id: string; message?: Message };
  /** Takes the id of the message that has the response's buttons, so that they can be removed later. */
  onShown?(messageId: string): void;
  /** What the sender typed or attached holds a secret: delete their message where possible. */
  sensitive?: boolean;
  /** The sender has had enough replies for now. Post nothing in the chat; show it only where an answer is required. */
  quiet?: boolean;
}

/** The one way in, for every channel. */
export interface Dispatcher {
  readonly commands: readonly CommandSpec[];
  /** Never rejects. Resolves to nothing for a redelivery, or for group talk not meant for the bot. */
  dispatch(request: Request): Promise<Response | undefined>;
  /** Up to 25 values for an argument that match what is typed so far in `args`. None for a stranger. */
  suggest(sender: Sender, invocation: Invocation, argument: string): string[];
  /** The form behind an id, if it is still open and this sender may fill it in. */
  form(sender: Sender, id: string): StoredForm | undefined;
}

/** Who asked for a change, and on what authority. */
export interface Origin {
  by: string;
  /** The command as text, with secrets masked. */
  command: string;
  /** The role that it needed, which undoing it needs too. */
  role: Role;
  /** The role of whoever runs it, which may be more. */
  held?: Role;
  /** The change that it undoes. */
  undoes?: number;
  /** It is a restore, or undoes one. */
  restore?: boolean;
  /** It goes ahead, in memory, even if the disk takes no writes. */
  urgent?: boolean;
  /** It is the bot's own upkeep, which no node needs, and is left out of the history. */
  unlisted?: boolean;
  /** What an approver was shown. The change goes ahead only if its edits are among these. */
  approved?: readonly string[];
  /** One admin asked for it, and another approved. */
  seconded?: boolean;
  /** Which edits a person must see first. Scripts and timers have none, and are never held up. */
  confirm?: 'risky' | 'all';
  /** The bindings of the edits that they have seen and approved. */
  confirmed?: readonly string[];
}

/** Remembers the updates that have been handled, because platforms deliver some twice. */
export interface Deliveries {
  /** True the first time it is asked about an id, and never again. */
  isFirst(id: string, now: number): boolean;
}
