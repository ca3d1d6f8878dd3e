import type { VNode } from 'preact';
import { type Metric, metricFacts } from '../../metering/metrics.ts';

/** SVG paths on a 24 by 24 grid. */
const PATHS = {
  home: 'M4 11l8-7 8 7v9h-5v-6H9v6H4z',
  chart: 'M4 20h16M7 16v-5m5 5V5m5 11V9',
  calendar: 'M4 6h16v14H4zm0 5h16M8 3v5m8-5v5',
  gauge: 'M5.6 19a9 9 0 1 1 12.8 0zM12 13l4-4',
  plug: 'M9 3v5m6-5v5M6 8h12v4a6 6 0 0 1-12 0zm6 10v3',
  bell: 'M6 16v-5a6 6 0 0 1 12 0v5l2 2H4zm4 5h4',
  tag: 'M3 4h9l9 9-8 8-10-9zm5 4.5v.01',
  upload: 'M12 15V4M7 9l5-5 5 5M4 15v5h16v-5',
  download: 'M12 4v11m-5-5 5 5 5-5M4 15v5h16v-5',
  link: 'M9 15l6-6M11 6l1-1a5 5 0 0 1 7 7l-1 1M13 18l-1 1a5 5 0 0 1-7-7l1-1',
  pulse: 'M3 12h4l3-7 4 14 3-7h4',
  sliders: 'M4 7h9m4 0h3M4 17h3m4 0h9M13 7a2 2 0 1 0 4 0 2 2 0 0 0-4 0M7 17a2 2 0 1 0 4 0 2 2 0 0 0-4 0',
  bolt: 'M13 3 5 14h6l-1 7 9-11h-6z',
  pylon: 'M7 21l4-18h2l4 18M5 8h14M4 13h16M8.5 14l8 6m-1-6-8 6',
  sun: 'M8 12a4 4 0 1 0 8 0 4 4 0 0 0-8 0m4-9v2m0 14v2M3 12h2m14 0h2M5.6 5.6 7 7m10 10 1.4 1.4M5.6 18.4 7 17M17 7l1.4-1.4',
  battery: 'M7 6h10v15H7zm3-3h4m-2 7v6m-2-3h4',
  drop: 'M12 3c4 5 6 8 6 11.5a6 6 0 0 1-12 0C6 11 8 8 12 3z',
  flame: 'M12 3c1 4 6 6 6 12a6 6 0 0 1-12 0c0-2 1-4 2-5l2 3c2-3 2-6 2-10z',
  thermometer: 'M10 14V5a2 2 0 0 1 4 0v9a4 4 0 1 1-4 0z',
  help: 'M3 12a9 9 0 1 0 18 0 9 9 0 0 0-18 0m6.5-2.5a2.5 2.5 0 1 1 3.7 2.2c-.8.4-1.2 1-1.2 1.8m0 3.3v.01',
  plus: 'M12 5v14M5 12h14',
  minus: 'M5 12h14',
  left: 'M15 5l-7 7 7 7',
  right: 'M9 5l7 7-7 7',
  close: 'M6 6l12 12M18 6 6 18',
  check: 'M5 13l4 4L19 7',
  warning: 'M12 4l9 16H3zm0 6v4m0 3v.01',
  pause: 'M9 5v14m6-14v14',
  play: 'M8 5v14l11-7z',
  flag: 'M7 21V4m0 1h11l-3 4 3 4H7',
  pencil: 'M4 20l1-4L16 5l3 3L8 19zM14 7l3 3',
  trash: 'M5 7h14M10 4h4M7 7l1 13h8l1-13',
  copy: 'M9 9h11v11H9zM5 15H4V4h11v1',
  key: 'M3 15a4 4 0 1 0 8 0 4 4 0 0 0-8 0m7-3 9-8m-3 3 3 3',
} as const;

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

/** `tone` is the class that sets a meter's colour. They follow Home Assistant's Energy dashboard. */
export function lookOf(metric: Metric): { icon: IconName; tone: string } {
  if (metric === 'electricity_import') return { icon: 'pylon', tone: 'tone-grid' };
  if (metric === 'electricity_export') return { icon: 'pylon', tone: 'tone-export' };
  if (metric === 'electricity_consumption') return { icon: 'home', tone: 'tone-home' };
  if (metric.startsWith('solar')) return { icon: 'sun', tone: 'tone-solar' };
  if (metric.startsWith('battery')) return { icon: 'battery', tone: 'tone-battery' };
  const { medium } = metricFacts(metric);
  if (medium === 'water') return { icon: 'drop', tone: 'tone-water' };
  if (['gas', 'heat', 'fuel'].includes(medium)) return { icon: 'flame', tone: 'tone-gas' };
  if (medium === 'comfort') return { icon: 'thermometer', tone: 'tone-battery' };
  return { icon: medium === 'electricity' ? 'bolt' : 'gauge', tone: 'tone-grid' };
}

export function Badge({ icon, tone = '' }: { icon: IconName; tone?: string }): VNode {
  return (
    <span class={`badge ${tone}`}>
      <Icon name={icon} />
    </span>
  );
}
