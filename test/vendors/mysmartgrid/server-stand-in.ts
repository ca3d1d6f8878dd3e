import { serve } from '../../support/http.ts';
import { SENSOR } from '../../support/mysmartgrid-device.ts';

const DAY = 86_400;
const WEEK = 7 * DAY;
const STEPS = { minute: 60, '15min': 900, hour: 3600, day: DAY, week: WEEK };
/** The original's archives: a step, and how long it is kept. */
const ARCHIVES = [
  [60, WEEK],
  [900, 30 * DAY],
  [3600, 60 * DAY],
  [DAY, 180 * DAY],
  [WEEK, 3650 * DAY],
];

/**
 * A server with the original's archives and one sensor that has used 600 W from `since` until `world.until`. Times are in
 * seconds. `world.refusal` answers every request, and `world.intercept` those that it wants. Gives its URL.
 */
export async function startServer(since, world) {
  const server = await serve(({ url, headers }) => {
    world.requests++;
    const refusal = world.refusal ?? world.intercept?.(url.searchParams);
    if (refusal) return { body: '', ...refusal };
    if (headers['x-version'] !== '1.0') return { status: 501, body: '' };
    if (headers['x-token'] !== 'sensor-token' && headers['x-digest'] !== '483ccfc47b6c127e3632fe75ad22552e3efdb315')
      return { status: 401, body: '' };
    if (url.pathname !== `/sensor/${SENSOR}`) return { status: world.unknown ?? 404, body: '' };
    const { start, end, resolution, unit } = Object.fromEntries(url.searchParams);
    if (unit !== 'watt') return { status: 471, body: '' };
    const [step] = ARCHIVES.find(([each, kept]) => each >= STEPS[resolution] && start >= world.now - kept) ?? [WEEK];
    const rows = [];
    for (let at = start - (start % step) + step; at <= end - (end % step) + step; at += step)
      rows.push([at, at - step >= since && at <= Math.min(world.now, world.until) ? 600 : '-nan']);
    return { body: rows };
  });
  return server.url;
}
