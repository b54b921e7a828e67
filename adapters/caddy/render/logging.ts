import type { RenderContext } from './context.ts';
import type { Json } from './json.ts';

const FOLLOWED = ['http.log.error', 'http.handlers.reverse_proxy.health_checker', 'tls.obtain', 'tls.renew'];

/** Sends what Gatehouse follows to a file. A socket would fail the whole load whenever the bot was away. */
export function logging({ logFile }: RenderContext): Json | undefined {
  if (!logFile) return undefined;
  const writer = { output: 'file', filename: logFile, roll_size_mb: 10, roll_keep: 2, roll_gzip: false };
  return {
    logs: { default: { exclude: FOLLOWED }, gatehouse: { writer, encoder: { format: 'json' }, include: FOLLOWED } },
  };
}
