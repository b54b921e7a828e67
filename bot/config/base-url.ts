import { invalid, parsedBy, webUrl } from '../../core/text/values.ts';

/** It is shown in errors, so it may hold no password. Paths are added to it. */
export const baseUrl = webUrl
  .pipe(
    parsedBy((typed) => {
      const { username, password, search, hash } = new URL(typed);
      if (username || password || search || hash) invalid('Give the address alone, with no login or query.');
      return typed.replace(/\/+$/, '');
    }),
  )
  .optional();
