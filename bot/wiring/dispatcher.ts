import { serveExec } from '../../adapters/console/exec-server.ts';
import { sqliteApprovals } from '../../adapters/sqlite/access.ts';
import { sqliteDeliveries } from '../../adapters/sqlite/chat.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Dispatcher } from '../../core/chat/request.ts';
import { searchHosts } from '../../core/routing/host-search.ts';
import { Approvals } from '../dispatch/approvals.ts';
import { Auditor } from '../dispatch/auditor.ts';
import { Decisions } from '../dispatch/decisions.ts';
import { CommandDispatcher } from '../dispatch/dispatcher.ts';
import { ErrorReplies } from '../dispatch/errors.ts';
import { OpenForms } from '../dispatch/forms.ts';
import { Navigator } from '../dispatch/navigator.ts';
import { CommandRegistry } from '../dispatch/registry.ts';
import { CommandRunner } from '../dispatch/runner.ts';
import { Screens } from '../dispatch/screens.ts';
import { StrangerLimit } from '../dispatch/strangers.ts';
import { TextReader } from '../dispatch/text.ts';
import { warningIfUnsaved } from '../dispatch/unsaved.ts';
import type { WiredAccess } from './access.ts';
import type { WiredAlerting } from './alerting.ts';
import type { AppContext, Service } from './context.ts';

export function wireDispatcher(
  { db, kv, uploads, redactor, clock, log }: AppContext,
  commands: readonly Command[],
  { users, names, auditLog }: WiredAccess,
  { actions, alerts, subscriptions }: WiredAlerting,
  changes: StateSource,
): Dispatcher {
  changes.onChange(() => actions.markAllStale());
  const approvals = new Approvals(sqliteApprovals(db), users, actions, alerts, clock);
  const auditor = new Auditor(auditLog, redactor, clock);
  const registry = new CommandRegistry(commands.map((command) => warningIfUnsaved(command, db)));
  const screens = new Screens(registry, actions, db.transaction, redactor);
  const runner = new CommandRunner(approvals, auditor, screens, actions, uploads, redactor, clock);
  const errors = new ErrorReplies(screens, actions, users, log);
  return new CommandDispatcher({
    registry,
    reader: new TextReader(registry, (message) => searchHosts(changes.state, message)),
    runner,
    errors,
    decisions: new Decisions(approvals, registry, runner, screens, errors),
    navigator: new Navigator(registry, runner, screens, actions),
    forms: new OpenForms(actions, kv, clock),
    deliveries: sqliteDeliveries(db),
    strangers: new StrangerLimit(users, db, clock),
    auditor,
    users,
    names,
    actions,
    subscriptions,
    redactor,
    clock,
    log,
  });
}

export function execService({ paths, log }: AppContext, dispatcher: Dispatcher): Service {
  let server: Awaited<ReturnType<typeof serveExec>> | undefined;
  return {
    async start() {
      server = await serveExec({ socketPath: paths.socket('exec'), dispatcher, log });
    },
    stop: () => server?.close(),
  };
}
