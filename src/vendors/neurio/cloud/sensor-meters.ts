import type { SourceContext } from '../../../context.ts';
import type { Meter, Signal } from '../../../metering/meter.ts';
import type { Metric } from '../../../metering/metrics.ts';
import { originOf } from '../channels.ts';
import type { CloudSensor } from './wire.ts';

/** What a row or a sample of the cloud says about one meter. */
export interface Figure {
  role: string;
  value: number | null | undefined;
  /** A submeter's name. */
  name?: string;
}

const KINDS: Record<string, { name: string; metric: Metric; signals?: Signal[] }> = {
  consumption: { name: 'consumption', metric: 'electricity_consumption' },
  import: { name: 'grid import', metric: 'electricity_import', signals: ['net_power'] },
  export: { name: 'grid export', metric: 'electricity_export' },
  solar: { name: 'solar', metric: 'solar_production' },
};

export interface Naming {
  /** What the ids and names of new meters start with. */
  label: string;
  timezone: string;
  source: string;
  /** The ids of the sources that poll sensors on the LAN. */
  localSources(): string[];
}

/** The meters of a sensor in the cloud. They are the very ones that polling it on the LAN feeds. */
export class SensorMeters {
  constructor(
    readonly sensor: CloudSensor,
    private readonly naming: Naming,
    private readonly context: SourceContext,
  ) {}

  find(role: string): Meter | undefined {
    return this.context.ledger.meters.withOrigin(originOf(this.sensor.id, role));
  }

  /** The cloud gives a generation of 0 for a home without panels, which must not become a solar meter. */
  measures(role: string, hasGenerated: boolean): boolean {
    // The sensor itself knows better which channels it has.
    const isPolled = this.naming.localSources().includes(this.find('consumption')?.source ?? '');
    const channelTypes = isPolled ? [] : this.sensor.channelTypes;
    if (role === 'consumption' || !KINDS[role] || this.find(role)) return true;
    const hasSolar = channelTypes.includes('generation') || hasGenerated || this.find('solar') !== undefined;
    return hasSolar || (role !== 'solar' && channelTypes.includes('net'));
  }

  ensure({ role, name: given }: Omit<Figure, 'value'>): Meter {
    const { label, timezone, source, localSources } = this.naming;
    const known = this.find(role);
    if (known?.source !== undefined && [source, ...localSources()].includes(known.source)) return known;
    const submeter = { name: given || role.replace('_', ' '), metric: 'electricity_submeter', signals: [] } as const;
    const { name, metric, signals = [] } = KINDS[role] ?? submeter;
    return this.context.ledger.meters.ensure(`${label}_${role}`, {
      name: `${label[0].toUpperCase()}${label.slice(1)} ${name}`,
      metric,
      unit: 'kWh',
      timezone,
      origin: originOf(this.sensor.id, role),
      source,
      device: { manufacturer: 'Neurio', model: 'Energy sensor', serial: this.sensor.id },
      signals: [...signals],
    });
  }
}
