import { TLS_MODES } from '../../core/routing/model.ts';
import { choice, optional } from '../arguments.ts';

export const tlsOptions = {
  tls: optional(choice(TLS_MODES, 'Where its certificate comes from. Default: auto, or internal for a private name')),
};
