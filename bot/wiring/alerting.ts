import { sqliteOutbox, sqliteSubscriptions } from '../../adapters/sqlite/alerts.ts';
import { sqliteActions } from '../../adapters/sqlite/chat.ts';
import type { Alerting } from '../../commands/subsystems.ts';
import { Alerts } from '../../core/alerts/alerts.ts';
import { Conditions } from '../../core/alerts/conditions.ts';
import { Outbox } from '../../core/alerts/outbox.ts';
import { alertsStatus } from '../../core/alerts/status.ts';
import { Subscriptions } from '../../core/alerts/subscriptions.ts';
import { Actions } from '../../core/chat/actions.ts';
import type { Messenger } from '../../core/chat/platform.ts';
import { announceUpgrade } from '../../core/upgrades.ts';
import type { Service } from '../service.ts';
import type { Basics } from './basics.ts';

export interface WiredAlerting extends Alerting, Service {
  actions: Actions;
  outbox: Outbox;
  conditions: Conditions;
}

export function wireAlerting(
  { build, db, memory, clock, log }: Basics,
  messengers: readonly Messenger[],
): WiredAlerting {
  const actions = new Actions(sqliteActions(db), clock);
  const subscriptions = new Subscriptions(sqliteSubscriptions(db), memory);
  const outbox = new Outbox(sqliteOutbox(db), messengers, subscriptions, clock, log);
  const alerts = new Alerts(subscriptions, outbox, actions, db.transaction);
  const conditions = new Conditions(alerts, memory, db.transaction, clock);
  return {
    actions,
    subscriptions,
    outbox,
    alerts,
    conditions,
    start() {
      db.transaction(() => announceUpgrade(memory, build, alerts));
    },
    status: () => [alertsStatus(subscriptions.all(), messengers, outbox.depth)],
  };
}
