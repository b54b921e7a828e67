import { describeCrawl } from './crawl.ts';

describeCrawl('discord', ['admin']);
