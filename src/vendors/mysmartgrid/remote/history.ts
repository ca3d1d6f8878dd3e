import { ceilTo, DAY, type Span } from '../../../metering/time.ts';
import type { Resolution } from './client.ts';

/** The original server's longest memory. */
export const LONGEST_HISTORY = 3650 * DAY;

/**
 * One day less than the time for which the original server keeps each resolution. It answers a whole request at the
 * resolution that it has for the start, so no page may cross one of these ages.
 */
const RETENTIONS = [6, 29, 59, 179].map((days) => days * DAY);

/** Cuts a span into pages, in order of time: of 3 days while the server still has minutes, and of 90 before that. */
export function pagesOf(span: Span, now: number): Span[] {
  const edges = RETENTIONS.map((age) => ceilTo(now - age, DAY));
  const pages: Span[] = [];
  for (let { end } = span; end > span.start; end = pages[0].start) {
    const edge = edges.find((instant) => instant < end) ?? -Infinity;
    pages.unshift({ start: Math.max(span.start, edge, ceilTo(end - (edge === edges[0] ? 3 : 90) * DAY, DAY)), end });
  }
  return pages;
}

/** The resolutions to try for a page, until one has data. */
export function resolutionsFor(page: Span, now: number): Resolution[] {
  return page.end > ceilTo(now - RETENTIONS[0], DAY) ? ['minute'] : ['15min', 'hour', 'day', 'week'];
}
