import type { Attachment } from './request.ts';

export interface Upload {
  /** As the sender named it. */
  name: string;
  path: string;
}

/** Keeps attached files on disk for a while, so that an approval can outlive its request, and a restart. */
export interface Uploads {
  /** Resolves to an id. Refuses a file of more than `limit` bytes as soon as it gets that far. */
  save(attachment: Attachment, limit: number): Promise<string>;
  /** Throws a `Refusal` once it is gone. */
  find(id: string): Upload;
  remove(id: string): Promise<void>;
}
