import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/**
 * The limit for V8's young generation, both semi-spaces together. Any smaller, and a request's garbage is promoted to
 * the old generation, which costs more memory and time.
 */
const LARGEST_YOUNG_SPACE = 16 * 2 ** 20;

/**
 * V8 sizes its young generation for the machine, and would take tens of megabytes that a small board needs. Its limit
 * can only be set on Node's command line, which an npm command does not control, so growth is switched off once it
 * reaches our limit.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=20');
  let mayGrow = true;
  new PerformanceObserver(() => {
    const size = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space')?.space_size ?? 0;
    // The space grows by doubling, so above half the limit the next step would pass it. V8 shrinks it again when idle.
    const hasRoom = size <= LARGEST_YOUNG_SPACE * 0.6;
    if (hasRoom !== mayGrow) setFlagsFromString(`--semi-space-growth-factor=${hasRoom ? 2 : 1}`);
    mayGrow = hasRoom;
  }).observe({ entryTypes: ['gc'] });
}
