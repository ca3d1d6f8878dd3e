import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** Both halves together. Any smaller, and a request's garbage is promoted, which costs more memory and time. */
const LARGEST_YOUNG_SPACE = 16 * 2 ** 20;

/**
 * V8 sizes its heap for the machine, and would take tens of megabytes that a small board needs. Its own limit can only be
 * set on Node's command line, which a package's command does not control, so growth is switched off at that size.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=20');
  let mayGrow = true;
  new PerformanceObserver(() => {
    const size = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space')?.space_size ?? 0;
    // The space doubles, so above half the limit another step would pass it. It shrinks again when all is quiet.
    const hasRoom = size <= LARGEST_YOUNG_SPACE * 0.6;
    if (hasRoom !== mayGrow) setFlagsFromString(`--semi-space-growth-factor=${hasRoom ? 2 : 1}`);
    mayGrow = hasRoom;
  }).observe({ entryTypes: ['gc'] });
}
