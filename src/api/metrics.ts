import { isLevel, type Meter } from '../metering/meter.ts';
import { fromMillionths, rateUnitOf } from '../metering/units.ts';
import { HEALTH_STATES, type Status } from '../runtime/health.ts';
import { VERSION } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';

type Labels = Record<string, string>;
/** A value that is unknown is left out. */
type Series = [labels: Labels, value: number | null | undefined];

function family(name: string, type: 'gauge' | 'counter', help: string, series: Series[]): string {
  const quoted = (text: string): string => text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
  const lines = series
    .filter(([, value]) => typeof value === 'number')
    .map(([labels, value]) => {
      const pairs = Object.entries(labels).map(([key, text]) => `${key}="${quoted(text)}"`);
      return `${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`;
    });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

function exposition({ health, ledger, live, options }: Services): string {
  const parts = health.list();
  const byPart = (value: (status: Status) => number | undefined, more: Labels = {}): Series[] =>
    parts.map((status) => [{ role: status.role, id: status.id, ...more }, value(status)]);
  const [levels, usages] = [true, false].map((wanted) =>
    ledger.meters.list().filter((meter) => isLevel(meter) === wanted),
  );
  const labelsOf = ({ id, metric, unit }: Meter, shown: string = unit): Labels => ({ meter: id, metric, unit: shown });
  const seconds = (instant: number | undefined): number | undefined => instant && instant / 1000;
  const { user, system } = process.cpuUsage();

  return [
    family('meterhouse_info', 'gauge', 'The version and site.', [[{ version: VERSION, site: options.site }, 1]]),
    family(
      'meterhouse_state',
      'gauge',
      '1 for the state that a source or output is in.',
      HEALTH_STATES.flatMap((state) => byPart((status) => Number(status.state === state), { state })),
    ),
    family(
      'meterhouse_last_success_timestamp_seconds',
      'gauge',
      'When it last worked.',
      byPart((status) => seconds(status.lastSuccess)),
    ),
    family(
      'meterhouse_backlog',
      'gauge',
      'Changes or requests that wait.',
      byPart((status) => status.gauges.backlog?.()),
    ),
    family(
      'meterhouse_quota',
      'gauge',
      'Requests that may be made right now.',
      byPart((status) => status.gauges.quota?.()),
    ),
    family(
      'meterhouse_meter_info',
      'gauge',
      "A meter's name.",
      ledger.meters.list().map((meter) => [{ meter: meter.id, name: meter.name }, 1]),
    ),
    family(
      'meterhouse_meter_usage_total',
      'counter',
      'The live total.',
      usages.map((meter) => [labelsOf(meter), fromMillionths(ledger.liveTotals.get(meter.key), meter.unit)]),
    ),
    family(
      'meterhouse_meter_rate',
      'gauge',
      'Power or flow now.',
      usages.map((meter) => [labelsOf(meter, rateUnitOf(meter.unit)), live.rate(meter)]),
    ),
    family(
      'meterhouse_meter_level',
      'gauge',
      'A level now.',
      levels.map((meter) => [labelsOf(meter), live.level(meter)]),
    ),
    family(
      'meterhouse_meter_last_reading_timestamp_seconds',
      'gauge',
      'The time of its newest reading.',
      ledger.meters.list().map((meter) => [{ meter: meter.id }, seconds(ledger.extent(meter)?.end)]),
    ),
    family('process_resident_memory_bytes', 'gauge', 'Resident memory.', [[{}, process.memoryUsage.rss()]]),
    family('process_cpu_seconds_total', 'counter', 'CPU time used.', [[{}, (user + system) / 1e6]]),
  ].join('');
}

export function metricsRoutes(services: Services): void {
  const document = { responses: { 200: { description: "In Prometheus's text format" } } };
  services.api.route(
    { method: 'get', path: '/metrics', scope: 'read', summary: 'Get health and live figures for Prometheus', document },
    ({ context }) =>
      context.body(exposition(services), 200, { 'Content-Type': 'text/plain; version=0.0.4; charset=utf-8' }),
  );
}
