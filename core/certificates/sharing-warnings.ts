import { isDeepStrictEqual } from 'node:util';
import { distinct } from '../collections.ts';
import { type CertificateSubject, certificateSubjects } from '../model/certificate-subjects.ts';
import type { Edit } from '../model/edits.ts';
import { stateOn } from '../model/placement.ts';
import type { State } from '../model/state.ts';
import type { Nodes } from '../nodes/nodes.ts';
import type { Reply } from '../reply.ts';
import type { PartStatus } from '../status.ts';
import { sentences, shortList } from '../text/format.ts';
import { CERTIFICATES } from './messages.ts';
import { pairsOf, type Sharing, type StorageSharing } from './storage-sharing.ts';

/** A name that is on several nodes, which are not known to share their storage. */
interface Unshared {
  subject: CertificateSubject;
  nodes: string[];
  sharing: Exclude<Sharing, 'shared'>;
}

export const STORAGE_NOT_SHARED = 'certificate storage not shared';

const WHAT_WORKS =
  'What works: give those Caddys one storage, get the certificate by a DNS challenge, upload one, or put the host on one node.';

/** Says where a certificate depends on storage that its nodes do not share. */
export class SharingWarnings {
  constructor(
    private readonly nodes: Pick<Nodes, 'all'>,
    private readonly sharing: Pick<StorageSharing, 'among' | 'between' | 'check' | 'groups' | 'refresh'>,
  ) {}

  /** For these names, or for all. It checks afresh, since whoever asks may just have changed a node's storage. */
  async about(state: State, subjects: readonly CertificateSubject[] = allSubjects(state)): Promise<string | undefined> {
    await this.sharing.check();
    const unshared = this.#unshared(state, subjects);
    return sentences(challengeWarning(unshared), rootWarning(unshared));
  }

  describe(nodes: readonly string[]): string {
    const groups = this.sharing.groups(nodes).map((group) => group.join(' with '));
    const verdict = this.sharing.among(nodes);
    if (verdict === 'shared') return 'Shared by all of them';
    return `${verdict === 'separate' ? 'Not shared by all' : 'Unknown whether all share it'}: ${groups.join(', ')}`;
  }

  /** For scripts. Nothing with fewer than two nodes. */
  pairs(): { nodes: string[]; storage: Sharing }[] | undefined {
    const pairs = pairsOf(this.nodes.all().map(({ name }) => name));
    return pairs.length > 0 ? pairs.map((nodes) => ({ nodes, storage: this.sharing.between(...nodes) })) : undefined;
  }

  /** For the reply to a change that put a name on several nodes, or changed where its certificate comes from. */
  async after(state: State, edits: readonly Edit[]): Promise<string | undefined> {
    const hosts = new Set(edits.filter(movesCertificate).map(({ key }) => key));
    if (hosts.size === 0 || this.nodes.all().length < 2) return undefined;
    const subjects = allSubjects(state).filter(({ host, tls }) => tls === 'auto' && host && hosts.has(host));
    if (subjects.length > 0) await this.sharing.refresh();
    return challengeWarning(this.#unshared(state, subjects));
  }

  /** Only for what is known to be wrong. */
  alert(state: State): Reply | undefined {
    const text = challengeWarning(this.#all(state).filter(({ sharing }) => sharing === 'separate'));
    const title = 'Certificates may fail on nodes that do not share storage';
    return text ? { status: 'warning', title, text, buttons: [CERTIFICATES] } : undefined;
  }

  parts(state: State): PartStatus[] {
    const unshared = this.#all(state).filter(needsChallenge);
    const detail = challengeWarning(unshared);
    if (!detail) return [];
    const isKnown = unshared.some(({ sharing }) => sharing === 'separate');
    const name = `Certificate storage ${isKnown ? 'is not' : 'may not be'} shared`;
    return [
      { part: 'certificate_storage', name, state: isKnown ? 'warning' : 'limited', detail, button: CERTIFICATES },
    ];
  }

  #all(state: State): Unshared[] {
    return this.#unshared(state, allSubjects(state));
  }

  #unshared(state: State, subjects: readonly CertificateSubject[]): Unshared[] {
    const names = this.nodes.all().map(({ name }) => name);
    if (this.sharing.among(names) === 'shared') return [];
    return subjects.flatMap((subject) => {
      const nodes = names.filter((node) => certificateSubjects(stateOn(state, node)).has(subject.domain));
      const sharing = this.sharing.among(nodes);
      return sharing === 'shared' ? [] : { subject, nodes, sharing };
    });
  }
}

function allSubjects(state: State): CertificateSubject[] {
  return [...certificateSubjects(state).values()];
}

function movesCertificate({ kind, before, after }: Edit): boolean {
  return (
    kind === 'host' &&
    (['tls', 'aliases', 'nodes'] as const).some((field) => !isDeepStrictEqual(before?.[field], after?.[field]))
  );
}

/** The CA connects to whichever node the name leads to. With a DNS challenge it connects to none. */
function needsChallenge({ subject }: Unshared): boolean {
  return subject.tls === 'auto';
}

function challengeWarning(unshared: readonly Unshared[]): string | undefined {
  const where = placeOf(unshared.filter(needsChallenge));
  return (
    where &&
    `${where} Without that, each orders its own certificate, and fails when the CA's challenge arrives at another. ${WHAT_WORKS}`
  );
}

/** Nodes with the same root may be `unknown`, and one root then does for them. */
function rootWarning(unshared: readonly Unshared[]): string | undefined {
  const where = placeOf(
    unshared.filter(({ subject, sharing }) => subject.tls === 'internal' && sharing === 'separate'),
  );
  return where && `${where} Each signs with its own CA, so a device must trust the root of each.`;
}

function placeOf(unshared: readonly Unshared[]): string | undefined {
  const describe = (sharing: Unshared['sharing'], verdict: string): string | false => {
    const some = unshared.filter((one) => one.sharing === sharing);
    const names = shortList(some.map(({ subject }) => subject.domain));
    const nodes = shortList(distinct(some.flatMap((one) => one.nodes)));
    return some.length > 0 && `${names} ${some.length > 1 ? 'are' : 'is'} on nodes ${verdict}: ${nodes}.`;
  };
  return sentences(
    describe('separate', "that do not share Caddy's storage"),
    describe('unknown', "of which it is unknown whether they share Caddy's storage"),
  );
}
