import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { groupBy } from '../../core/collections.ts';
import { nameOf } from '../../core/health/messages.ts';
import type { IncidentNotifier } from '../../core/health/notifier.ts';
import { type Subjects, targetKey } from '../../core/health/subjects.ts';
import { isLoginService } from '../../core/health/watched.ts';
import { ALL_TARGETS } from '../../core/model/values/subject.ts';
import { count } from '../../core/text/format.ts';
import { afterHosts } from './host-rows.ts';
import { subjectArgument } from './subject.ts';

export const healthAck = (source: StateSource, subjects: Subjects, notifier: IncidentNotifier): Command =>
  command({
    name: 'ack',
    help: 'Say that an outage is in hand, which stops its reminders',
    role: 'operator',
    args: { subject: subjectArgument(source) },
    approval({ subject = ALL_TARGETS }, { origin }) {
      if (origin.confirm !== 'all') return undefined;
      const incidents = notifier.unacknowledged(subjects.watched(source.state, subject));
      // An alert's button says what it is about at any age, unless its targets have failed anew since.
      if (incidents.every(({ alert }) => subject === `#${alert}`)) return undefined;
      return {
        bindings: incidents.map(({ id }) => String(id)),
        reply: {
          status: 'warning',
          title: `Acknowledge ${count(incidents.length, 'incident')}?`,
          text: 'There will be no more reminders of them.',
          rows: [...groupBy(incidents, targetKey).values()].flatMap(([one]) =>
            one ? { text: afterHosts(one.hosts, isLoginService(one) ? nameOf(one) : one.address) } : [],
          ),
        },
      };
    },
    run({ subject = ALL_TARGETS }, { origin }) {
      const incidents = notifier.acknowledge(subjects.watched(source.state, subject), origin.by);
      return {
        data: { incidents: incidents.map(({ id }) => id) },
        reply:
          incidents.length > 0
            ? {
                status: 'ok',
                title: `Acknowledged ${count(incidents.length, 'incident')}`,
                text: 'No more reminders. The recovery is still announced.',
              }
            : { status: 'info', title: 'Nothing to acknowledge', text: 'It is over, or acknowledged already.' },
      };
    },
  });
