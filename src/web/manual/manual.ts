import { followTheme } from '../data/browser.ts';

// The only script of the manual's pages. It runs before they are drawn, so a dark page does not flash white.
followTheme();
