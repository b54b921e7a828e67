import type { Command } from '../../core/chat/command.ts';
import type { Word } from '../../core/chat/command-line.ts';
import type { Request, Response } from '../../core/chat/request.ts';
import { Refusal } from '../../core/errors.ts';
import { permits, type Role } from '../../core/roles.ts';
import type { RawArguments } from './arguments.ts';

/** One request on its way through the dispatcher. Each step adds what it has learnt. */
export interface RequestContext {
  readonly request: Request;
  readonly role: Role | undefined;
  command?: Command;
  /** What was typed after the command's name. */
  words?: readonly Word[];
  given: RawArguments;
  /** An optional argument to ask for. */
  ask?: string;
  /** Which page of the reply is wanted, from 0. */
  page?: number;
  /** Only the items of the reply that hold this text are wanted. */
  filter?: string;
  /** The id of the action that shows the screen or question that it came from. */
  from?: string;
  /** The message of that screen or question, which the request has put out of date. */
  source?: { messageId: string | undefined; pressed: boolean };
  /** It comes from a tap that may not have been meant, so nothing changes without a preview. */
  mayBeSlip?: boolean;
  /** It was not written as a command, so even a harmless change is previewed. */
  freeText?: boolean;
  /** It is the answer to a form. */
  answersForm?: boolean;
  /** The request holds a secret, so it is to be deleted, and none of it repeated or stored. */
  sensitive?: boolean;
  /** Its audit row, from the moment it starts to change things. */
  auditId?: number;
}

/** A response before the dispatcher places it in the chat, masks its secrets and adds the context's flags. */
export interface DraftResponse extends Pick<Response, 'outcome' | 'message' | 'data' | 'replaces' | 'onShown'> {
  /** A record of a change and a request for approval stay in the chat. Later taps replace the others. */
  kind: 'screen' | 'question' | 'error' | 'record' | 'approval';
  /** Why it was refused or failed, in full. */
  reason?: string;
}

export function authorise({ role }: RequestContext, needed: Command['role'], what: string): void {
  if (!permits(role, needed)) throw new Refusal('denied', `${what} needs the ${needed} role, and yours is ${role}.`);
}

export function describeSender({ id, name }: Pick<Request['sender'], 'id' | 'name'>): string {
  return name && name !== id && id.includes(':') ? `${name} (${id})` : id;
}
