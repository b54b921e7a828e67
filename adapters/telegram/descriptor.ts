import { z } from 'zod';
import { platformDescriptor } from '../../core/chat/descriptor.ts';
import type { Platform } from '../../core/chat/platform.ts';
import type { ChatCapabilities } from '../../core/chat/request.ts';
import { webUrl } from '../../core/text/values.ts';

export const DEFAULT_API_ROOT = 'https://api.telegram.org';

export const CAPABILITIES: ChatCapabilities = {
  rowsPerPage: 10,
  readsMessages: true,
  privateForms: false,
  fieldsPerForm: 1,
  oneFilePerMessage: true,
};

export const telegram = platformDescriptor({
  channel: 'telegram',
  name: 'Telegram',
  userIdPattern: /^telegram:[1-9]\d{0,19}$/,
  variables: { TELEGRAM_BOT_TOKEN: z.string().optional(), TELEGRAM_API_ROOT: webUrl.optional() },
  tokenVariable: 'TELEGRAM_BOT_TOKEN',
  tokenCheck: (token, { TELEGRAM_API_ROOT: apiRoot = DEFAULT_API_ROOT }) => ({
    url: `${apiRoot.replace(/\/+$/, '')}/bot${token}/getMe`,
    fix: 'Copy it again from @BotFather into TELEGRAM_BOT_TOKEN.',
  }),
  async load(token, { TELEGRAM_API_ROOT: apiRoot }, clock, log): Promise<Platform> {
    const { TelegramPlatform } = await import('./platform.ts');
    return new TelegramPlatform({ token, apiRoot, clock, log });
  },
});
