import ssh2 from 'ssh2';

/** An ed25519 pair, in OpenSSH's formats. */
export function makeKeyPair(): { publicKey: string; privateKey: string } {
  for (;;) {
    const pair = ssh2.utils.generateKeyPairSync('ed25519', { comment: 'gatehouse' });
    // The library drops a leading zero byte of the public key, which spoils one pair in 256.
    if (!(ssh2.utils.parseKey(pair.private) instanceof Error))
      return { publicKey: pair.public, privateKey: pair.private };
  }
}
