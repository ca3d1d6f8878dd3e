import type { Interval } from '../../../metering/reading.ts';
import { HOUR, MINUTE, SECOND } from '../../../metering/time.ts';
import { convert } from '../../../metering/units.ts';
import type { Fetch } from '../../../runtime/fetch.ts';
import type { Status } from '../../../runtime/health.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import type { Task } from '../../../runtime/poller.ts';
import { MinuteSums } from '../../../sources/kit/minute-sums.ts';
import type { FluksoOptions } from '../declaration.ts';
import { type Point, pointsIn } from '../series.ts';
import type { Flukso } from './flukso.ts';

/** How far back the local API remembers. */
const WINDOW = MINUTE;

/** The last minute of a sensor's rate, by the second. Undefined if the device has no such sensor. */
export async function readWindow(
  fetch: Fetch,
  { host }: FluksoOptions,
  id: string,
  isVolume: boolean,
  signal: AbortSignal,
): Promise<Point[] | undefined> {
  const origin = new URL(host).port ? host : `${host}:8080`;
  const query = `version=1.0&interval=minute&unit=${isVolume ? 'lperday' : 'watt'}`;
  const answer = await fetch(`${origin}/sensor/${id}?${query}`, { timeout: 5 * SECOND, maxBytes: 1e6, signal });
  if (answer.status === 404) return undefined;
  if (answer.status !== 200) throw new IntegrationError(`it answered with HTTP ${answer.status}.`);
  // Before a sensor's first reading there may be no body at all.
  return answer.text.trim() ? pointsIn(answer) : [];
}

export function unknownSensor(id: string): IntegrationError {
  const advice = 'Check the id, and that the sensor and the local API are enabled on the device.';
  return new IntegrationError(`its local API has no sensor ${id}. ${advice}`, 'needs_attention');
}

interface Watch {
  meterKey: number;
  sums: MinuteSums;
  polledAt: number;
  /** The newest point: its own time, and ours when it was first seen. */
  newest: { at: number; seenAt: number };
  /** Whether no point can have been missed since the newest. */
  isUnbroken: boolean;
}

/** Polls a Flukso's local API, for the sensors whose counter or live rate does not come by another way. */
export class FluksoLocalApi implements Task {
  readonly status: Status;
  private readonly watches = new Map<string, Watch>();

  constructor(private readonly flukso: Flukso) {
    this.status = flukso.context.health.source('Flukso', flukso.options.id);
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { flukso } = this;
    const { now, fetch } = flukso.context.runtime;
    const started = now();
    const wanted = [...flukso.ports].filter(([id]) => flukso.needsLocalApi(id));
    let failure: IntegrationError | undefined;
    for (const [id, { isVolume }] of wanted) {
      const points = await readWindow(fetch, flukso.options, id, isVolume, signal).catch((error: unknown) => {
        this.finish();
        throw error;
      });
      // One sensor's failure must not cost the others their minute.
      const fault = points ? this.take(id, points) : flukso.isListed(id) ? unknownSensor(id) : undefined;
      failure ??= fault;
    }
    if (failure) throw failure;
    this.status.succeed(wanted.length > 0 ? flukso.note() : 'No sensor needs the local API at present.');
    return Math.min(this.retryDelay(), this.retryDelay() - (now() - started));
  }

  /** A longer wait would let seconds slip out of the window. */
  retryDelay(): number {
    return this.flukso.options.interval * SECOND;
  }

  finish(): void {
    for (const [id, watch] of this.watches) this.store(id, watch, watch.sums.rest());
  }

  private take(id: string, points: readonly Point[]): IntegrationError | undefined {
    const { flukso } = this;
    const now = flukso.context.runtime.now();
    const rates = points.flatMap(({ at, value }) => (value === undefined ? [] : [{ at, value }]));
    const failure = rates.map(({ at }) => flukso.clockError(at)).find(Boolean);
    if (failure) return failure;
    const target = flukso.meterShownBy(id, this.status, 'rate', rates);
    const { meter, unit } = target;
    let watch = this.watches.get(id);
    if (watch?.meterKey !== meter.key) {
      const newest = { at: flukso.context.ledger.extent(meter, 'interval')?.end ?? 0, seenAt: now };
      watch = { meterKey: meter.key, sums: new MinuteSums(), polledAt: now, newest, isUnbroken: false };
      this.watches.set(id, watch);
    }
    if (now - watch.polledAt > WINDOW) watch.isUnbroken = false;
    watch.polledAt = now;

    const isCounted = flukso.hasCounter(id);
    const hasGauge = flukso.hasGauge(id);
    for (const { at, value } of rates) {
      const { newest, isUnbroken } = watch;
      if (at <= newest.at) continue;
      // A pulse sensor's rate is the mean since its last pulse, however long ago, so it also covers the time before.
      // That does not hold across a jump of its clock.
      const reachesBack = isUnbroken && at - newest.at <= now - newest.seenAt + 2 * WINDOW;
      const start = reachesBack ? newest.at : Math.max(newest.at, at - SECOND);
      const counts = (flukso.countsAnHour(id, value) * (at - start)) / HOUR;
      if (!isCounted) watch.sums.add({ start, end: at, value: convert(counts, unit, meter.unit) });
      if (!hasGauge) flukso.showRate(id, target, at, value);
      Object.assign(watch, { newest: { at, seenAt: now }, isUnbroken: true });
    }
    this.store(id, watch, now - watch.newest.seenAt > MINUTE ? watch.sums.rest() : watch.sums.due());
    return undefined;
  }

  private store(id: string, { meterKey }: Watch, readings: Interval[]): void {
    const meter = this.flukso.meter(id);
    if (readings.length === 0 || meter?.key !== meterKey || this.flukso.hasCounter(id)) return;
    this.flukso.context.ledger.record(meter.id, { kind: 'interval', unit: meter.unit, readings });
  }
}
