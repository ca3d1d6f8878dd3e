import type { SourceContext } from '../../context.ts';
import { MINUTE } from '../../metering/time.ts';
import type { Part } from '../../runtime/runtime.ts';
import { Counts } from './counts.ts';
import { Devices } from './devices.ts';
import { isKeptAside, meaningIn } from './media.ts';
import type { SensorMeter, Sensors } from './sensors.ts';
import { SideSamples } from './side-samples.ts';
import type { SensorConfig } from './wire.ts';

/**
 * The mySmartGrid server's own state: its devices, their sensors, and the samples that the ledger has no metric for.
 */
export class ServerState implements Part {
  readonly devices: Devices;
  readonly counts: Counts;
  readonly sideSamples: SideSamples;
  private watch: NodeJS.Timeout | undefined;

  constructor(
    configured: readonly { id: string; key: string }[],
    readonly sensors: Sensors,
    readonly context: SourceContext,
  ) {
    this.devices = new Devices(configured, context);
    this.counts = new Counts(context.ledger);
    this.sideSamples = new SideSamples(context.ledger, context.runtime.now);
    this.sensors.events.on('emptied', (id) => {
      this.counts.forget(id);
      this.sideSamples.forget(id);
    });
  }

  start(): void {
    this.devices.start();
    this.sensors.start();
    this.devices.reportSilences();
    this.watch = setInterval(() => this.devices.reportSilences(), MINUTE).unref();
  }

  stop(): void {
    clearInterval(this.watch);
  }

  /** Accepts a device, with the sensors that it configured while it waited. */
  approve(device: string, key: string | undefined): void {
    this.context.ledger.transaction(() => {
      for (const [id, config] of Object.entries(this.devices.approve(device, key)))
        if (!this.sensors.record(id) && !this.sensors.meter(id)) this.configure(id, device, config);
    });
  }

  configure(id: string, device: string | undefined, given: SensorConfig): void {
    this.context.ledger.transaction(() => {
      const config = { ...this.sensors.record(id)?.config, ...given };
      this.sensors.change(id, { device, config, isUnlisted: undefined });
      // A Flukso configures its unused ports too, and vzlogger its heartbeat channel.
      if (config.enable === 0 || id === device || isKeptAside(config)) return;
      const meaning = meaningIn(config);
      if (meaning) this.sensors.setByDevice(id, meaning);
      this.meterFor(id);
    });
  }

  /** The meter that a sensor's uploads go to. */
  meterFor(id: string): SensorMeter {
    const { device, config } = this.sensors.record(id) ?? {};
    return this.sensors.meterFor(id, {
      name: config?.function?.replace(/^undefined$/, ''),
      ...(device && {
        source: this.devices.statusOf(device).id,
        device: { manufacturer: 'mySmartGrid', model: this.devices.record(device).type, serial: device },
      }),
    });
  }

  /** The sensors that a device has, without those it removed. */
  sensorsOf(device: string): string[] {
    return this.sensors.list().flatMap(([id, record]) => (record.device === device && !record.isUnlisted ? [id] : []));
  }
}
