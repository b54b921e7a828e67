import { X509Certificate } from 'node:crypto';
import { type Command, command } from '../../core/chat/command.ts';
import { type CaddyApi, refuseUnreachable } from '../../core/nodes/caddy-api.ts';
import type { Button } from '../../core/reply.ts';

export const ROOT_BUTTON: Button = { label: 'Trust on a phone', command: 'cert root' };

const IPHONE = [
  '1. Save the file to Files, and open it there.',
  '2. In Settings > General > VPN & Device Management, select it and tap Install.',
  '3. In Settings > General > About > Certificate Trust Settings, turn on full trust for it.',
];

const ANDROID = [
  '1. Save the file to Downloads.',
  '2. Search Settings for "CA certificate", and open it.',
  '3. Tap Install anyway, and select the file.',
];

export const certRoot = (api: Pick<CaddyApi, 'localRoot'>): Command =>
  command({
    name: 'cert root',
    help: "Get the root certificate of Caddy's own CA, with how to trust it on a phone",
    role: 'viewer',
    readOnly: true,
    async run() {
      const pem = await api.localRoot().catch(refuseUnreachable);
      const { fingerprint256 } = new X509Certificate(pem);
      return {
        data: { pem, sha256: fingerprint256 },
        reply: {
          status: 'info',
          title: "The root certificate of Caddy's own CA",
          text: 'A device that trusts it stops warning about the hosts that this CA signs. The file holds no secret, but the device will believe this server about any site.',
          fields: [
            { name: 'iPhone or iPad', value: IPHONE.join('\n') },
            { name: 'Android', value: ANDROID.join('\n') },
            { name: 'SHA-256, to compare on the device', value: fingerprint256 },
          ],
          files: [{ name: 'caddy-root.crt', bytes: Buffer.from(pem) }],
          back: { command: 'cert list' },
        },
      };
    },
  });
