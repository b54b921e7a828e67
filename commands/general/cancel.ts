import { type Command, command } from '../../core/chat/command.ts';

/** While a question is open, the dispatcher takes this word as its answer. */
export const cancel = (): Command =>
  command({
    name: 'cancel',
    help: 'Leave the question that you were asked',
    role: 'viewer',
    readOnly: true,
    run: () => ({ data: {}, reply: { status: 'info', title: 'There is no question to cancel' } }),
  });
