import type { SourceContext } from '../../../context.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Sample } from '../../../metering/reading.ts';
import { HOUR, MINUTE } from '../../../metering/time.ts';
import { convert, rateUnitOf } from '../../../metering/units.ts';
import type { Status } from '../../../runtime/health.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { isPlausibleTime } from '../../../sources/kit/clock-guard.ts';
import type { FluksoOptions } from '../declaration.ts';
import type { FluksoMedium, Meaning } from '../media.ts';
import { listedSensors } from '../media.ts';
import { READS_SMART_METER, type SensorMeter, type Sensors } from '../sensors.ts';
import { countsBackwards } from './net-counter.ts';

/** A sensor that the options list, or that has reported. */
export interface Port {
  /** Whether it counts litres, and gives its rate in litres a day. */
  isVolume: boolean;
  /** When its rate last came over the broker. */
  gaugeAt?: number;
  /** Whether the broker has its counter. */
  isOnBroker?: boolean;
}

/** A sensor as the device's own configuration gives it. */
interface Description {
  name: string | undefined;
  stated: Meaning;
  /** Undefined where the configuration does not tell. */
  isNet: boolean | undefined;
}

/** A gauge value older than this is no longer shown as the present rate. */
const RATE_LIFE = 2 * MINUTE;
const MOST_PORTS = 128;
/** In watts. A power further below zero is no noise. */
const LEAST_EXPORT = 10;

/** One Flukso on the LAN: what its broker and its local API, which are read apart, both need. */
export class Flukso {
  readonly ports = new Map<string, Port>();
  private readonly descriptions = new Map<string, Description>();
  private readonly listed: Map<string, FluksoMedium>;
  /** The sensors whose medium has been settled in this run. */
  private readonly introduced = new Set<string>();

  constructor(
    readonly options: FluksoOptions,
    private readonly sensors: Sensors,
    readonly context: SourceContext,
  ) {
    this.listed = new Map(listedSensors(options));
    for (const [id, medium] of this.listed) this.ports.set(id, { isVolume: medium !== 'electricity' });
  }

  isListed(id: string): boolean {
    return this.listed.has(id);
  }

  /**
   * An error if the options list the sensor under the wrong medium. Litres stored as watt-hours would look like valid
   * data.
   */
  listError(id: string, isVolume: boolean): IntegrationError | undefined {
    const medium = this.listed.get(id);
    if (!medium || isVolume === (medium !== 'electricity')) return undefined;
    const problem = `the sensor ${id} counts ${isVolume ? 'litres' : 'watt-hours'}, but is in ${medium}_sensors.`;
    return new IntegrationError(`${problem} Move it to the right list; its readings then follow.`, 'needs_attention');
  }

  /** Notes what the broker says of a sensor. Undefined once there are more than any Flukso has. */
  learn(id: string, facts: Port): Port | undefined {
    const known = this.ports.get(id);
    if (!known && this.ports.size >= MOST_PORTS) return undefined;
    const port = Object.assign(known ?? {}, facts);
    this.ports.set(id, port);
    return port;
  }

  describe(id: string, description: Description): void {
    if (!this.descriptions.has(id) && this.descriptions.size >= MOST_PORTS) return;
    this.descriptions.set(id, description);
    this.introduced.delete(id);
  }

  meterFor(id: string, status: Status): SensorMeter {
    const { name, stated, isNet } = this.descriptions.get(id) ?? {};
    if (!this.introduced.has(id) || !this.sensors.record(id)) {
      const medium = this.listed.get(id);
      if (medium) this.sensors.setByOptions(id, medium);
      else if (stated && (stated.unit === 'L') === this.ports.get(id)?.isVolume) this.sensors.setByDevice(id, stated);
      // Litres may be water or gas.
      else if (this.ports.get(id)?.isVolume) this.sensors.guessAgain(id, { metric: 'other', unit: 'L' });
      this.introduced.add(id);
    }
    const label = this.options.id;
    const target = this.sensors.meterFor(id, {
      name: `${label[0].toUpperCase()}${label.slice(1)} ${name ?? id.slice(0, 8)}`,
      source: status.id,
      device: { manufacturer: 'Flukso', model: 'Fluksometer' },
    });
    return isNet ? { ...target, meter: this.sensors.takeForNet(id, target.meter, READS_SMART_METER) } : target;
  }

  /** The sensor's meter, made a net meter first if these counts or rates show that it is one. */
  meterShownBy(id: string, status: Status, kind: 'counter' | 'rate', samples: readonly Sample[]): SensorMeter {
    const target = this.meterFor(id, status);
    if (this.descriptions.get(id)?.isNet === false || !this.sensors.mayBeNet(id, target.meter)) return target;
    const isNet =
      kind === 'rate'
        ? samples.some(({ value }) => value < -LEAST_EXPORT)
        : countsBackwards(this.context.ledger, target, samples);
    return isNet ? { ...target, meter: this.sensors.takeForNet(id, target.meter, 'it counts backwards') } : target;
  }

  /** What health says while all works, if anything was assumed. */
  note(): string | undefined {
    const names = [...this.ports.keys()].flatMap((id) => {
      const meter = this.meter(id);
      return meter?.net && this.sensors.record(id)?.wasTakenForNet ? `"${meter.name}"` : [];
    });
    if (names.length === 0) return undefined;
    return `Working. ${names.join(', ')} is read as the grid's import less its export. If it is not, turn off "Net meter" on that meter.`;
  }

  meter(id: string): Meter | undefined {
    return this.sensors.ownMeter(id);
  }

  /** Whether the sensor's counter reaches the ledger, over the broker or by upload. That is exact, and rates are not. */
  hasCounter(id: string): boolean {
    const { ledger, runtime } = this.context;
    const meter = this.meter(id);
    return meter !== undefined && (ledger.extent(meter, 'counter')?.end ?? 0) > runtime.now() - 2 * HOUR;
  }

  /** Whether the local API has something to add. It is never asked about a sensor that the broker alone has given in full. */
  needsLocalApi(id: string): boolean {
    if (!this.listed.has(id) && this.ports.get(id)?.isOnBroker) return false;
    return !this.hasGauge(id) || !this.hasCounter(id);
  }

  hasGauge(id: string): boolean {
    return this.context.runtime.now() - (this.ports.get(id)?.gaugeAt ?? 0) <= MINUTE;
  }

  /** A rate in W or L/day, as counts an hour. Only that of a net meter can be negative. */
  countsAnHour(id: string, rate: number): number {
    return Math.max(this.meter(id)?.net ? -Infinity : 0, this.ports.get(id)?.isVolume ? rate / 24 : rate);
  }

  showRate(id: string, { meter, unit }: SensorMeter, at: number, rate: number): void {
    const { ledger, live, runtime } = this.context;
    const rateUnit = rateUnitOf(meter.unit);
    const life = at + RATE_LIFE - runtime.now();
    if (!rateUnit || life <= 0) return;
    const signed = Number(convert(this.countsAnHour(id, rate), unit, rateUnit).toPrecision(12));
    live.report(meter, { at, rate: Math.max(0, signed) }, life);
    const exported = meter.net && ledger.meters.exportSideOf(meter);
    if (exported) live.report(exported, { at, rate: Math.max(0, -signed) }, life);
  }

  /**
   * An error if the device's clock is wrong. A Flukso has no clock battery, and sends readings before it has found the
   * time.
   */
  clockError(at: number): IntegrationError | undefined {
    if (isPlausibleTime(at, this.context.runtime.now())) return undefined;
    return new IntegrationError(
      "its clock is not set, or is ahead of this machine's. Check that both reach a time server.",
    );
  }
}
