import { join } from 'node:path';
import { unpackDebianPackages } from '../../../adapters/caddy/binary/debian.ts';

const PACKAGES = ['prometheus', 'prometheus-alertmanager', 'prometheus-blackbox-exporter', 'wrk'];

/** Unpacks the peer stack and wrk once, before any part starts. Parts get them with `inject('programs')`. */
export default async function setup(project) {
  const cacheDir = join(project.config.root, '.cache');
  const log = { info: (_details, message) => console.error(message) };
  project.provide('programs', await unpackDebianPackages(PACKAGES, { cacheDir, log }));
}
