import { removeCertificate } from '../../core/certificates/manual.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { distinct } from '../../core/collections.ts';
import { hostsOfWildcard } from '../../core/model/certificate-subjects.ts';
import type { State } from '../../core/model/state.ts';
import { domainName } from '../../core/model/values/domain.ts';
import { changed, previewOf } from '../change.ts';

export const certRemove = (changes: Changes): Command =>
  command({
    name: 'cert remove',
    help: 'Remove an unused wildcard, or an upload, whose host goes back to the default mode',
    role: 'admin',
    available: () => removable(changes.state).length > 0,
    args: {
      domain: {
        schema: domainName,
        help: 'Its host, or the wildcard',
        label: 'Host',
        question: 'Whose certificate should be removed?',
        complete: () => removable(changes.state),
      },
    },
    approval: async ({ domain }) =>
      previewOf(await changes.preview(removeCertificate(domain)), `Remove the certificate of ${domain}?`),
    run: async ({ domain }, { origin }) =>
      changed(await changes.apply(removeCertificate(domain), origin), `Removed the certificate of ${domain}`),
  });

function removable(state: State): string[] {
  return distinct([...state.wildcard.keys(), ...state.certificate.keys()]).filter(
    (domain) => hostsOfWildcard(state, domain).length === 0,
  );
}
