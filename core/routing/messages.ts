import type { Reply } from '../reply.ts';
import { hostButtons } from './buttons.ts';

export function maintenanceOverMessage(domain: string): Reply {
  return { status: 'info', title: `${domain} is out of maintenance`, buttons: hostButtons([domain]) };
}
