import { describeCrawl } from './crawl.ts';

describeCrawl('telegram', ['viewer', 'operator']);
