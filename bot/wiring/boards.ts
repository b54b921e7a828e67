import { boardView } from '../../commands/board/view.ts';
import type { Users } from '../../core/access/users.ts';
import { BoardStore } from '../../core/alerts/board-store.ts';
import { Boards } from '../../core/alerts/boards.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { DAY, SECOND } from '../../core/clock.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import type { StatusSource } from '../../core/status.ts';
import type { WiredAlerting } from './alerting.ts';
import type { AppContext, Service } from './context.ts';

export interface WiredBoards {
  boards: Boards;
  /** Runs the outbox too, which must start after the boards and stop after them. */
  delivery: Service;
}

export function wireBoards(
  { db, kv, clock }: AppContext,
  { outbox, alerts, actions }: WiredAlerting,
  users: Users,
  changes: StateSource,
  health: HealthReporter,
  parts: StatusSource,
): WiredBoards {
  const view = () => boardView(changes.state, health, parts());
  const boards = new Boards(new BoardStore(kv), view, outbox, alerts, actions, users, db.transaction, clock);
  return {
    boards,
    delivery: {
      async start(jobs) {
        // An edit that the last run left waiting is replaced before it can be sent.
        await jobs.every(2 * SECOND, 'refresh the boards', () => boards.refresh());
        void jobs.every(DAY, "renew the boards' buttons", () => boards.renewButtons());
        outbox.start();
      },
      stop: () => boards.stop().finally(() => outbox.stop()),
    },
  };
}
