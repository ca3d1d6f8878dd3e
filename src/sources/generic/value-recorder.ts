import type { SourceContext } from '../../context.ts';
import { type Meter, slugOf } from '../../metering/meter.ts';
import { unitToKeep } from '../../metering/metrics.ts';
import type { Batch, ReadingKind, Sample } from '../../metering/reading.ts';
import { floorTo, MINUTE, SECOND } from '../../metering/time.ts';
import { convert, rateUnitOf, type Unit, unitFacts } from '../../metering/units.ts';
import { zoneNamed } from '../../metering/zone.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { ClockGuard } from '../kit/clock-guard.ts';
import { CounterThinner } from '../kit/counter-thinner.ts';
import { MinuteSums } from '../kit/minute-sums.ts';
import { RateSums } from '../kit/rate-sums.ts';
import { ProductionSign, STANDBY } from './production-sign.ts';
import { followSettings } from './selection.ts';
import { kindOf, rateIn, timeIn, unusableTime, type ValueOptions, valueIn } from './value.ts';

/** As in the ledger: a pause up to this long is never a silence. */
const SHORT_PAUSE = 5.5 * MINUTE;

interface MeterState {
  meter: Meter;
  thinner: CounterThinner;
  sums: MinuteSums;
  rates: RateSums;
  clock: ClockGuard;
  sign: ProductionSign;
  previous?: Sample & { receivedAt: number };
}

/** Books the values in a stream of documents on one meter, with about one write a minute. */
export class ValueRecorder {
  /** How long a value stands for the present. */
  readonly silence: number;
  private readonly kind: ReadingKind;
  private state: MeterState | undefined;
  /** What is wrong with the newest document, though its value could be read. */
  private faults: string[] = [];

  constructor(
    private readonly transport: 'mqtt' | 'json',
    private readonly options: ValueOptions,
    private readonly status: Status,
    private readonly context: SourceContext,
  ) {
    this.kind = kindOf(options);
    this.silence = Math.max(SHORT_PAUSE, 2.5 * options.interval * SECOND);
  }

  get hasFaults(): boolean {
    return this.faults.length > 0;
  }

  /** Tells health that a value came, and what was assumed of it. */
  reportSuccess(reason?: string): void {
    this.status.succeedDespite(this.faults, this.state?.sign.note ?? reason);
  }

  /** Returns whether the document held a new measurement. Throws `IntegrationError` if it holds no value. */
  offer(document: unknown, isRetained = false): boolean {
    const { time_path, unit, rate_unit } = this.options;
    const given = valueIn(document, this.options);
    const state = this.currentState();
    const { meter, previous } = state;
    const now = this.context.runtime.now();
    const stated = time_path ? timeIn(document, time_path, zoneNamed(meter.timezone), now) : undefined;
    // A retained message may be days old, so ignore it unless it has its own timestamp.
    if (stated === undefined && isRetained) return false;
    this.faults = time_path && stated === undefined ? [unusableTime(time_path)] : [];
    const value = this.kind === 'rate' ? this.signed(state, given, unit) : given;
    const { latest } = state.clock;
    const at = stated ?? state.clock.stamp(now);
    if (at <= latest) {
      if (previous && value !== previous.value && now - previous.receivedAt > this.silence)
        this.faults.push(`Its value changes, but the time at ${time_path} does not advance, so nothing is booked.`);
      return false;
    }
    this.book(state, { at, value }, latest);
    state.clock.latest = at;
    state.previous = { at, value, receivedAt: now };

    const rate = rateIn(document, this.options, meter.metric);
    if (now - at > this.silence) return true;
    if (this.kind === 'rate') this.showRate(meter, at, value, unit, true);
    else if (rate !== undefined && rate_unit)
      this.showRate(meter, at, state.sign.apply(meter, rate, rate_unit), rate_unit, false);
    return true;
  }

  /** Stores the buffered values, if the stream has paused for a minute. */
  settle(): void {
    if (this.state && this.context.runtime.now() - this.state.clock.latest >= MINUTE) this.flush();
  }

  flush(): void {
    const { state } = this;
    if (!state || this.context.ledger.meters.get(state.meter.id)?.key !== state.meter.key) return;
    this.store(state, { kind: 'counter', unit: this.options.unit, readings: state.thinner.rest() });
    this.store(state, { kind: 'interval', unit: state.meter.unit, readings: state.sums.rest() });
    for (const batch of state.rates.rest(state.meter)) this.store(state, batch);
  }

  /** A rate that is booked. Only the grid's meter has a place for a negative one. */
  private signed({ meter, sign }: MeterState, given: number, unit: Unit): number {
    const rate = sign.apply(meter, given, unit);
    const isSigned = ['electricity_import', 'electricity_export', 'solar_production'].includes(meter.metric);
    if (!isSigned && unitFacts(unit).dimension === 'energy' && convert(rate, unit, 'W') < -STANDBY)
      this.faults.push('Its power is negative, which counts as 0. If it is measured backwards, set multiplier to -1.');
    return rate;
  }

  private book(state: MeterState, sample: Sample, latest: number): void {
    const { unit } = this.options;
    const { meter, previous } = state;
    const { at, value } = sample;
    if (this.kind === 'level') {
      if (!previous || floorTo(at, MINUTE) > latest) this.store(state, { kind: 'level', unit, readings: [sample] });
      return;
    }
    if (this.kind === 'counter') {
      if (value < 0 && !meter.net) {
        const advice =
          'If it counts down, set multiplier to -1. If it runs backwards during export, set its meter to net.';
        throw new IntegrationError(`its counter is negative. ${advice}`);
      }
      this.store(state, { kind: 'counter', unit, readings: state.thinner.offer(sample, meter.net) });
      return;
    }
    // An inverter draws a few watts at night. That counts as zero production.
    const usage = (amount: number): number =>
      convert(meter.metric === 'electricity_import' ? amount : Math.max(0, amount), unit, meter.unit);
    if (this.kind === 'interval') {
      const start = at - latest <= this.silence ? latest : at - this.options.interval * SECOND;
      state.sums.add({ start, end: at, value: usage(value) });
      this.store(state, { kind: 'interval', unit: meter.unit, readings: state.sums.due() });
      return;
    }
    if (previous && at - previous.at > this.silence && !meter.sendsOnChange) state.rates.forget();
    state.rates.see(meter, at, usage(value));
    for (const batch of state.rates.due(meter)) this.store(state, batch);
  }

  private showRate(meter: Meter, at: number, value: number, unit: Unit, isNet: boolean): void {
    const { ledger, live } = this.context;
    const rateUnit = rateUnitOf(meter.unit);
    if (!rateUnit) return;
    const rate = Number(convert(value, unit, rateUnit).toPrecision(12));
    const pushed = meter.sendsOnChange ? Infinity : this.silence;
    const life = this.transport === 'json' ? Math.max(3 * this.options.interval, 30) * SECOND : pushed;
    live.report(meter, { at, rate: Math.max(0, rate) }, life);
    const twin = isNet && ledger.meters.exportSideOf(meter);
    if (twin) live.report(twin, { at, rate: Math.max(0, -rate) }, life);
  }

  private store({ meter }: MeterState, batch: Batch): void {
    if (batch.readings.length === 0) return;
    const [rejection] = this.context.ledger.record(meter.id, batch).rejected;
    if (rejection) throw new IntegrationError(`a reading could not be stored. ${rejection.reason}`, 'needs_attention');
  }

  private currentState(): MeterState {
    const { ledger, home } = this.context;
    const { id, metric, unit } = this.options;
    const current = this.state && ledger.meters.get(this.state.meter.id);
    if (this.state && current?.key === this.state.meter.key && current.unit === this.state.meter.unit)
      return Object.assign(this.state, { meter: current });

    const known = ledger.meters.ensure(id, {
      name: `${id[0].toUpperCase()}${id.slice(1)}`,
      metric,
      unit: unitToKeep(metric, unit),
      timezone: home.timezone,
      origin: `${this.transport}:${slugOf(id)}`,
      source: this.status.id,
    });
    if (unitFacts(known.unit).dimension !== unitFacts(unit).dimension) {
      const advice = 'Give this entry another id, or remove that meter.';
      throw new IntegrationError(
        `its meter "${known.id}" is kept in ${known.unit}, not in ${unit}. ${advice}`,
        'needs_attention',
      );
    }
    const meter = followSettings(ledger, known, this.options);
    const sign = new ProductionSign(ledger, this.options);
    const clock = new ClockGuard(this.context.runtime.now);
    clock.latest = ledger.extent(meter, this.kind === 'rate' ? 'interval' : this.kind)?.end ?? -Infinity;
    this.state = {
      meter,
      thinner: new CounterThinner(),
      sums: new MinuteSums(),
      rates: new RateSums(ledger),
      clock,
      sign,
    };
    return this.state;
  }
}
