import { sqliteTraffic } from '../../../adapters/sqlite/traffic.ts';
import { SECOND } from '../../../core/clock.ts';
import { ProxyErrors } from '../../../core/health/proxy-errors.ts';
import { Jobs } from '../../../core/jobs.ts';
import { TrafficCounter } from '../../../core/traffic/counter.ts';
import { TrafficHistory } from '../../../core/traffic/history.ts';
import { TrafficMonitor } from '../../../core/traffic/monitor.ts';
import { TrafficNotifier } from '../../../core/traffic/notifier.ts';
import { startWorld } from '../health/world.ts';

/** The health rules' world, with scripted lines of Caddy's access log. */
export async function startTraffic(sites) {
  const world = await startWorld(sites);
  const { clock, db, source } = world;
  let [counter, count, jobs] = [];

  function start() {
    const { alerts, failingHosts, reports, silences, store } = world;
    const notifier = new TrafficNotifier(alerts, failingHosts, reports, silences, source, db.transaction, clock);
    const monitor = new TrafficMonitor(failingHosts, notifier, reports, store, source, clock);
    world.history = new TrafficHistory(sqliteTraffic(db), db.transaction, clock);
    world.errors = new ProxyErrors();
    counter = new TrafficCounter(world.history, monitor, world.errors, source.state, clock);
    count = counter.listenerFor('local');
    jobs = new Jobs(clock, world.log);
    void jobs.every(5 * SECOND, 'review', () => monitor.review());
  }

  start();
  return Object.assign(world, {
    condition: (domain) => world.reports.conditionOf(source.state.host.get(domain)),
    setHost(domain, fields) {
      world.put('host', domain, { ...source.state.host.get(domain), ...fields });
      counter.follow(source.state);
    },
    request(host, status, at = clock.now(), duration = 10, weight = 1) {
      count({ at, duration, request: { host, method: 'GET', path: '/', status }, proxyFailed: false, weight });
    },
    /** Answers with these statuses, again and again. */
    async serve(host, statuses, length, every = SECOND) {
      for (let time = 0; time < length; time += every) {
        for (const status of statuses) world.request(host, status);
        await clock.advance(every);
      }
    },
    /** As after a crash: nothing is flushed. */
    async restart() {
      await Promise.all([jobs.stop(), world.stop()]);
      await world.start();
      start();
    },
  });
}
