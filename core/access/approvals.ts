import type { Place, Sender } from '../chat/request.ts';
import { MINUTE } from '../clock.ts';
import { type Edit, touches } from '../model/edits.ts';
import { isSettingOn } from '../model/setting.ts';
import type { State } from '../model/state.ts';
import type { Invocation, Message } from '../reply.ts';
import type { Role } from '../roles.ts';

export const APPROVAL_LIFETIME = 15 * MINUTE;

export interface Approval {
  id: string;
  invocation: Invocation;
  title: string;
  /** All that is to be approved, for its pages. A request that an older version stored has none. */
  preview?: Pick<Message, 'status' | 'text' | 'fields' | 'rows' | 'buttons'>;
  bindings: readonly string[];
  secondPerson: boolean;
  keeps?: string;
  role?: Role;
  askedIn: Pick<Place, 'channel' | 'chat'>;
  /** The screen there that it was asked from, which is shown afresh after the decision. */
  screen?: { from: string; messageId?: string };
  requester: Sender;
  expiresAt: number;
  /** Such as `approved by Ann (telegram:1001)`. */
  decision?: string;
}

export interface ApprovalStore {
  add(approval: Approval): void;
  find(id: string): Approval | undefined;
  decide(id: string, decision: string): void;
  /** Those still open at this time. */
  open(now: number): Approval[];
}

export const SECOND_PERSON = 'restore.second_person';

export function twoAdminsNeeded(state: State): boolean {
  return isSettingOn(state, SECOND_PERSON);
}

/** The rule would be worth nothing if one admin could switch it off. */
export function changesSecondPersonRule(state: State, edits: readonly Edit[]): boolean {
  return twoAdminsNeeded(state) && touches(edits, 'setting', SECOND_PERSON);
}
