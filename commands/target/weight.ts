import type { Argument } from '../../core/chat/command.ts';
import { LIMITS } from '../../core/routing/model.ts';
import { wholeNumber } from '../../core/text/values.ts';

export const weight: Argument<number> = {
  schema: wholeNumber(1, LIMITS.weight),
  help: `Its share of requests under round_robin, 1 to ${LIMITS.weight}`,
};
