export const NO_SUCH_SITE = 'There is no such site here.\n';
