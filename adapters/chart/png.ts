import { createRequire } from 'node:module';
import type { DrawTraffic } from '../../core/traffic/history.ts';
import type { DrawUptime } from '../../core/uptime/history.ts';
import type { DrawOverview } from '../../core/uptime/overview.ts';
import { overviewSvg } from './overview.ts';
import { FONT_FAMILY } from './text.ts';
import { trafficSvg } from './traffic.ts';
import { uptimeSvg } from './uptime.ts';

export const drawUptime: DrawUptime = (title, period, timeline) => toPng(uptimeSvg(title, period, timeline));

export const drawOverview: DrawOverview = (period, overview) => toPng(overviewSvg(period, overview));

export const drawTraffic: DrawTraffic = (title, period, traffic) => toPng(trafficSvg(title, period, traffic));

async function toPng(svg: string): Promise<Buffer> {
  const { renderAsync } = await import('@resvg/resvg-js');
  // The font is shipped, because a server may have none and resvg would then silently drop the text.
  const fontFiles = [createRequire(import.meta.url).resolve('dejavu-fonts-ttf/ttf/DejaVuSans.ttf')];
  const font = { fontFiles, loadSystemFonts: false, defaultFontFamily: FONT_FAMILY };
  return (await renderAsync(svg, { font })).asPng();
}
