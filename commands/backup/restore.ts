import { twoAdminsNeeded } from '../../core/access/approvals.ts';
import { ARCHIVE_LIMITS, lackingNodes } from '../../core/backup/archive.ts';
import type { Backup, Backups } from '../../core/backup/backups.ts';
import {
  describeContents,
  describeLacks,
  describeWaiting,
  goBackButton,
  lacksInShort,
  whyLocalFilesStay,
} from '../../core/backup/messages.ts';
import type { RestorePreview, Restores } from '../../core/backup/restores.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { describeRisks } from '../../core/changes/risks.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Upload, Uploads } from '../../core/chat/uploads.ts';
import type { Clock } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Button, Reply } from '../../core/reply.ts';
import { count, details, lines, localTime, sentences, shortList } from '../../core/text/format.ts';
import { attached, optional, optionalPositional } from '../arguments.ts';
import { changed, previewOf } from '../change.ts';
import { knownBackup, labelsOf, mayOpen, theBackup } from './known.ts';

const MAX_OFFERED = 6;

export const backupRestore = (
  source: StateSource,
  backups: Backups,
  restores: Restores,
  nodes: Pick<Nodes, 'get'>,
  uploads: Uploads,
  clock: Clock,
): Command => {
  const archiveOf = ({ name, file }: { name: string | undefined; file: Upload | undefined }): Upload => {
    if (name && file) throw new Refusal('usage', 'Give a name or attach a file, not both.');
    if (file) return file;
    if (name) return { name: backups.find(name).name, path: backups.pathOf(name) };
    throw new Refusal('usage', 'Name a backup, or attach an archive to /restore.');
  };
  const describeArchive = (name: string, file: Upload | undefined): string =>
    file ? name : theBackup(backups.find(name));

  return command({
    name: 'restore',
    help: 'Go back to a backup, after a preview',
    role: 'admin',
    args: {
      name: optionalPositional(knownBackup(backups, clock)),
      file: optional({
        ...attached(uploads, ARCHIVE_LIMITS.bytes, 'An archive, plain or encrypted'),
        label: 'Archive',
        question: 'Which archive do you want to restore?',
      }),
    },
    ask: ({ name, file }) => (name || file ? undefined : whichBackup(backups.list(), clock.now())),
    async approval(args) {
      const { name, path } = archiveOf(args);
      const found = await restores.preview(path);
      const recorded = args.file ? undefined : backups.find(name).checksum;
      const text = lines(describe(found, recorded), describeRisks(source.state, found.edits));
      const preview = previewOf(found.edits, `Restore ${describeArchive(name, args.file)}?`, text);
      return {
        ...preview,
        bindings: [...preview.bindings, found.archive.checksum],
        keeps: name,
        resolved: args.file ? undefined : { name },
        secondPerson: twoAdminsNeeded(source.state),
      };
    },
    async run(args, { origin }) {
      const { name, path } = archiveOf(args);
      const title = `Restored ${describeArchive(name, args.file)}`;
      const restored = await restores.restore(name, path, { ...origin, command: `/restore ${name}` });
      const { archive, safetyBackup, caddyFiles, nodeFiles, waitingNodes, delayed } = restored;
      const files = (caddyFiles ?? 0) + nodeFiles;
      const leftAlone = caddyFiles === undefined && whyLocalFilesStay(archive, nodes.get(LOCAL_NODE) !== undefined);
      const lacks = lacksInShort(backups.find(safetyBackup).lacks);
      const missing = lackingNodes(archive);
      const text = sentences(
        delayed && `Stored, but not live yet: ${delayed}.`,
        leftAlone && `Caddy's certificates were left alone: ${leftAlone}.`,
        files > 0 && `${count(files, 'file')} of Caddy's came back.`,
        describeLacks(missing),
        describeWaiting(waitingNodes),
        `What was here before is in a safety backup, ${safetyBackup}${lacks ? `, which ${lacks}` : ''}.`,
      );
      const { reply, data } = changed(restored, '');
      return {
        data: {
          ...data,
          name,
          safety_backup: safetyBackup,
          ...(waitingNodes.length > 0 && { certificates_waiting: waitingNodes }),
        },
        reply: {
          ...reply,
          status: delayed || missing.length > 0 || waitingNodes.length > 0 ? 'warning' : 'ok',
          title,
          text,
          footer: details(name, reply.footer),
          buttons: [goBackButton(safetyBackup)],
        },
      };
    },
  });
};

function describe(
  { archive, edits, otherKey, lost }: RestorePreview,
  recordedChecksum = archive.checksum,
): string | undefined {
  const { metadata, state, certificates, checksum } = archive;
  return lines(
    `Verified. It is from ${localTime(Date.parse(metadata.created_at))}, with ${describeContents(state.host.size, certificates)}.`,
    describeLacks(lackingNodes(archive)),
    recordedChecksum !== checksum && 'It is not the file that was written here: it was packed again or replaced.',
    edits.length === 0 && 'The configuration would stay as it is.',
    otherKey && lost.length === 0 && 'It was made under a different master key, but holds no secret that needs it.',
    lost.length > 0 &&
      `It was made under a different master key, so these secrets are unreadable: ${shortList(lost, 20)}. Approve to go on without them, or cancel and set GATEHOUSE_MASTER_KEY to the old key.`,
    "A safety backup is taken first. Today's users, audit log and alert chats stay.",
  );
}

/** Older ones are on the Backups screen, which has pages. */
function whichBackup(all: readonly Backup[], now: number): Reply {
  const labels = labelsOf(all, now);
  const offered = all.filter(mayOpen);
  const older: Button = { label: 'Older backups', command: 'backup list' };
  return {
    status: 'info',
    title: 'Which backup do you want to restore?',
    text: offered.length > 0 ? 'You see what would change first.' : 'There is none here yet, but you can upload one.',
    choices: offered
      .slice(0, MAX_OFFERED)
      .map(({ name }) => ({ label: labels.get(name) ?? name, command: 'restore', args: { name } })),
    buttons: [
      ...(offered.length > MAX_OFFERED ? [older] : []),
      { label: 'Upload an archive', command: 'restore', ask: 'file' },
    ],
  };
}
