const EPOCH = 1_420_070_400_000n;
let counter = 0n;

export const GUILD_ID = '900000000000000001';
export const APPLICATION_ID = '900000000000000002';
export const BOT_USER = { id: APPLICATION_ID, username: 'gatehouse', discriminator: '0', avatar: null, bot: true };

/** Ids grow with time, as Discord's do, so they never repeat from one stand-in to the next. */
export function snowflake(): string {
  return String(((BigInt(Date.now()) - EPOCH) << 22n) + counter++);
}
