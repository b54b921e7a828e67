import type { AuditLog } from '../../core/access/audit.ts';
import type { Clock } from '../../core/clock.ts';
import type { Redactor } from '../../core/secrets.ts';
import { shorten } from '../../core/text/format.ts';
import { maskedCommandLine } from './arguments.ts';
import type { DraftResponse, RequestContext } from './context.ts';

/** Records every change and every refusal: who, where, what, and how it ended. */
export class Auditor {
  constructor(
    private readonly log: AuditLog,
    private readonly redactor: Redactor,
    private readonly clock: Clock,
  ) {}

  /** Written before the command runs, so that a crash in the middle still leaves a trace. */
  begin(context: RequestContext): void {
    context.auditId = this.#add(context, 'started', '');
  }

  end(context: RequestContext, { kind, outcome, message, reason: cause }: DraftResponse): void {
    const onlyAsked = outcome === 'pending' && kind !== 'approval';
    const onlyRead = (outcome === 'done' || outcome === 'failed') && (context.command?.readOnly ?? true);
    const result = outcome === 'pending' ? 'awaits approval' : outcome;
    // An error about bad input quotes it, and that may be anything.
    const reason = outcome === 'done' || outcome === 'pending' ? undefined : (cause ?? message.text);
    const detail = outcome === 'usage' ? 'Not understood' : shorten(this.redactor.mask(reason ?? message.title), 300);
    if (context.auditId !== undefined)
      this.log.conclude(context.auditId, onlyAsked ? 'asked for more' : result, detail);
    else if (!onlyAsked && !onlyRead) this.#add(context, result, detail);
  }

  #add({ request: { sender, place }, role, command, given }: RequestContext, result: string, detail: string): number {
    return this.log.add({
      at: this.clock.now(),
      user: sender.id,
      name: shorten(sender.name, 64),
      stranger: role === undefined,
      place:
        place.chat === place.channel ? place.channel : `${place.channel} ${place.chat} (${shorten(place.name, 64)})`,
      command: command ? this.redactor.mask(maskedCommandLine(command, given)) : '(no command)',
      result,
      detail,
    });
  }
}
