import { ceilTo, DAY, type Span } from '../../../metering/time.ts';
import type { Resolution } from './client.ts';

/** What is left to read of a sensor. */
export interface Progress {
  /** When the sensor was first asked for. */
  since: number;
  /** The end of the newest slot that was stored. */
  newest?: number;
  /** Newest first. */
  gaps: Span[];
  /** Whether the server has been asked how far back the sensor goes. */
  isSurveyed: boolean;
}

/** The original server's longest memory. */
export const LONGEST_HISTORY = 3650 * DAY;

/**
 * A day short of how long the original keeps each resolution. It answers a whole request at the resolution that it has
 * for the start, so no page may reach across one of these ages.
 */
const RETENTIONS = [6, 29, 59, 179].map((days) => days * DAY);

/** The newest page of a gap, and the resolutions to try for it until one has data. */
export function nextPage(gap: Span, now: number): { span: Span; resolutions: Resolution[] } {
  const edge = RETENTIONS.map((age) => ceilTo(now - age, DAY)).find((instant) => instant < gap.end) ?? -Infinity;
  const isRecent = edge === ceilTo(now - RETENTIONS[0], DAY);
  const start = Math.max(gap.start, edge, ceilTo(gap.end - (isRecent ? 3 : 90) * DAY, DAY));
  return { span: { start, end: gap.end }, resolutions: isRecent ? ['minute'] : ['15min', 'hour', 'day', 'week'] };
}
