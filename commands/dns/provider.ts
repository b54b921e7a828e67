import { PROVIDER_NAMES } from '../../core/tls/providers.ts';
import { choice } from '../arguments.ts';

export const provider = choice(PROVIDER_NAMES, 'The DNS provider');
