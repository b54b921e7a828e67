import { CLIENT_GAVE_UP, type RequestEvent } from '../../core/nodes/log.ts';
import { isBrokenUpload, type LogLine, requestOf } from './log-lines.ts';
import { sampleWeights } from './sampling.ts';

const MAX_PENDING = 1000;

/**
 * Reads the access log. Where Caddy fails to get an answer, it first logs an error with the very same duration, to the
 * nanosecond. Nothing else tells its 502 from an app's.
 */
export function requestReader(): (line: LogLine) => RequestEvent | undefined {
  const faults = new Map<number, 'visitor' | 'proxy'>();
  const weightOf = sampleWeights();
  return (line) => {
    const { ts = 0, logger, duration = 0 } = line;
    if (!line.request) return undefined;
    if (logger === 'http.log.access') {
      const [request, fault] = [requestOf(line), faults.get(duration)];
      faults.delete(duration);
      // Caddy 2.6 logs no status for a visitor who hangs up.
      if (fault === 'visitor' || request.status === 0) request.status = CLIENT_GAVE_UP;
      return {
        at: ts * 1000,
        duration: duration * 1000,
        request,
        proxyFailed: fault === 'proxy',
        weight: weightOf(line),
      };
    }
    if (logger === 'http.log.error') faults.set(duration, isBrokenUpload(line) ? 'visitor' : 'proxy');
    const [oldest = 0] = faults.keys();
    if (faults.size > MAX_PENDING) faults.delete(oldest);
    return undefined;
  };
}
