import { posix } from 'node:path';
import pMap from 'p-map';
import { codeOf, messageOf } from '../../core/errors.ts';
import { CaddyRefused, CaddyUnreachable } from '../../core/nodes/caddy-api.ts';
import { type DialDirectory, type DialFiles, DialFilesUnusable } from '../../core/nodes/dial-files.ts';
import { LOCAL_FILES_AT_ONCE, type NodeFiles } from '../../core/nodes/files.ts';
import type { CaddyAdmin } from './admin.ts';
import type { CaddyFeatures } from './features.ts';

/** A piece of Caddyfile. A Caddy that can import it can read the files beside it. */
const TRIAL = { name: 'trial', content: 'respond gatehouse-dial-files' };

/** What a placeholder or an import would not take as part of a path. */
const SPECIAL = /[{}\\"*?[\]\p{Cc}]/u;

/** Nothing else in the directory is ever removed. The ending is that of a write which was cut off. */
const OWN_NAME = /^([0-9a-f]{20}-\d+|checks|trial)(\.[0-9a-f]+\.new)?$/;

export interface DialPlace {
  directory: string;
  /** If Caddy is to name it otherwise than Gatehouse does. */
  asCaddyNames?: string;
  concurrency?: number;
}

/** The dial files in a directory that Caddy shares. */
export class SharedDialDirectory implements DialDirectory {
  readonly path: string;

  constructor(
    private readonly files: NodeFiles,
    private readonly place: DialPlace,
    private readonly admin: Pick<CaddyAdmin, 'adapt'>,
    private readonly features: Pick<CaddyFeatures, 'detected'>,
  ) {
    this.path = place.asCaddyNames ?? place.directory;
  }

  async verify(): Promise<void> {
    if (!(await this.features.detected()).has('dial_files')) throw new DialFilesUnusable('it is older than 2.11.5');
    if (SPECIAL.test(this.path))
      throw new DialFilesUnusable('the path of its shared directory has a brace, bracket, quote, backslash, * or ?');
    const found = await this.read([TRIAL.name]);
    if (found.get(TRIAL.name) !== TRIAL.content) await this.write(new Map([[TRIAL.name, TRIAL.content]]));
    await this.admin.adapt(`trial.test {\n import "${this.path}/${TRIAL.name}"\n}\n`).catch((error: unknown) => {
      throw error instanceof CaddyRefused ? new DialFilesUnusable(`it cannot read ${this.place.directory}`) : error;
    });
  }

  async read(names: readonly string[]): Promise<DialFiles> {
    const found = new Map<string, string>();
    await this.#forEach(names, async (name, path) => {
      const content = await this.files.read(path).catch(unlessUnreachable);
      if (content) found.set(name, content.toString());
    });
    return found;
  }

  async write(files: DialFiles): Promise<void> {
    if (files.size === 0) return;
    const { directory } = this.place;
    try {
      await this.files.makeDirectory(directory, 0o755);
      await this.#forEach([...files.keys()], (name, path) => this.files.replace(path, files.get(name) ?? '', 0o644));
    } catch (error) {
      unlessUnreachable(error);
      throw new DialFilesUnusable(`${directory} cannot be written (${codeOf(error) ?? messageOf(error)})`);
    }
  }

  async list(): Promise<string[]> {
    const entries = await this.files.list(this.place.directory).catch(unlessUnreachable);
    return (entries ?? []).map(({ name }) => name).filter((name) => OWN_NAME.test(name) && name !== TRIAL.name);
  }

  /** A file that stays does no harm, since no config names it. */
  remove(names: readonly string[]): Promise<void> {
    return this.#forEach(names, (_name, path) => this.files.remove(path).catch(unlessUnreachable));
  }

  async #forEach(names: readonly string[], work: (name: string, path: string) => Promise<void>): Promise<void> {
    const { directory, concurrency = LOCAL_FILES_AT_ONCE } = this.place;
    const failures: unknown[] = [];
    // All are waited for, so that no write lands after its caller has moved on.
    const attempt = (name: string) => work(name, posix.join(directory, name)).catch((error) => failures.push(error));
    await pMap(names, attempt, { concurrency });
    if (failures.length > 0) throw failures[0];
  }
}

function unlessUnreachable(error: unknown): undefined {
  if (error instanceof CaddyUnreachable) throw error;
  return undefined;
}
