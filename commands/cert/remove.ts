import { removeCertificate } from '../../core/certificates/manual.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { domainName } from '../../core/model/values/domain.ts';
import { changed, previewOf } from '../change.ts';

export const certRemove = (changes: Changes): Command =>
  command({
    name: 'cert remove',
    help: 'Remove an uploaded certificate. Its host goes back to the default mode',
    role: 'admin',
    available: () => changes.state.certificate.size > 0,
    args: {
      domain: {
        schema: domainName,
        help: 'Its host',
        label: 'Host',
        question: 'Whose certificate should be removed?',
        complete: () => changes.state.certificate.keys(),
      },
    },
    approval: async ({ domain }) =>
      previewOf(await changes.preview(removeCertificate(domain)), `Remove the certificate of ${domain}?`),
    run: async ({ domain }, { origin }) =>
      changed(await changes.apply(removeCertificate(domain), origin), `Removed the certificate of ${domain}`),
  });
