import type { Message } from '../reply.ts';
import type { Alert } from './alerts.ts';
import type { Subscription } from './subscriptions.ts';

/**
 * How an alert draws attention in a chat. Good news and plain news are routine, and make no sound, unless they end a
 * problem. An alert of no kind, such as an approval or a test, is meant for everyone and always sounds.
 */
export function urgencyOf(
  { kind, answers, reply: { status } }: Alert<Message>,
  subscription: Subscription | undefined,
): Pick<Message, 'silent' | 'ping'> {
  if (kind && !answers && (status === 'ok' || status === 'info')) return { silent: true };
  const isOutage = status === 'error' && (kind === 'health' || kind === 'edge');
  return isOutage && subscription?.ping ? { ping: subscription.ping.replace(/^.*:/, '') } : {};
}
