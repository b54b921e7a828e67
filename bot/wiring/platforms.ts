import { menuOf } from '../../commands/menu.ts';
import type { Subscriptions } from '../../core/alerts/subscriptions.ts';
import type { Platform } from '../../core/chat/platform.ts';
import type { Dispatcher } from '../../core/chat/request.ts';
import { PLATFORMS } from '../platforms.ts';
import type { AppContext, Service } from './context.ts';

/** A chat library is loaded only when it has a token, because each costs time and memory. */
export async function loadPlatforms({
  config,
  clock,
  log,
}: Pick<AppContext, 'config' | 'clock' | 'log'>): Promise<Platform[]> {
  const platforms: Platform[] = [];
  for (const descriptor of PLATFORMS) {
    const token = config[descriptor.tokenVariable];
    if (token) platforms.push(await descriptor.load(token, config, clock, log));
  }
  return platforms;
}

const STATES = { connected: 'ok', connecting: 'warning', down: 'down' } as const;

export function platformServices(
  platforms: readonly Platform[],
  dispatcher: Dispatcher,
  subscriptions: Subscriptions,
): Service[] {
  return platforms.map((platform) => ({
    start: () =>
      platform.start(dispatcher, {
        menu: menuOf(dispatcher.commands),
        onAccessChange: (change) => subscriptions.recordAccess(platform.channel, change),
      }),
    stop: () => platform.stop(),
    status() {
      const { state, detail } = platform.connection();
      // One platform that is down stops nothing else. With all of them down, no alert gets out.
      const critical = platforms.every((one) => one.connection().state === 'down');
      const [name, title] = [`${platform.name}: ${state}`, `${platform.name} is ${state}`];
      return [{ part: platform.channel, name, title, state: STATES[state], detail, critical }];
    },
  }));
}
