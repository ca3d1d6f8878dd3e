import type { Receipt } from '../../../ledger/recorder.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import type { Sample } from '../../../metering/reading.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY, EARLIEST, MINUTE, SECOND } from '../../../metering/time.ts';
import { numberIn } from '../../../runtime/validation.ts';
import type { EnergyIdContext } from '../context.ts';
import { V2_KEYS } from '../wire.ts';
import type { Device } from './devices.ts';
import { LONGEST_KEY } from './keys.ts';

export interface UploadReceipt {
  accepted: number;
  /** `index` is the object's place in the upload. */
  rejected: { index: number; key: string; reason: string }[];
}

interface Measurement extends Sample {
  index: number;
}

const MOST_KEYS = 200;
const MOST_REPORTED = 1000;
/** For each power key, the counter key that measures the same flow. */
const COUNTER_OF_POWER = new Map([
  ['pwr', 'el'],
  ['pwr-i', 'el-i'],
]);
const POWER_LIFE = 11 * MINUTE;

/** `el.t1` as `el` and `.t1`. */
function split(key: string): [base: string, suffix: string] {
  const dot = key.indexOf('.');
  return dot < 0 ? [key, ''] : [key.slice(0, dot), key.slice(dot)];
}

/**
 * One upload of webhook v2. A bad value or key is skipped and the rest is stored, since the sender would repeat a
 * rejected upload for ever.
 */
export class Measurements {
  private readonly receipt: UploadReceipt = { accepted: 0, rejected: [] };

  constructor(
    private readonly context: EnergyIdContext,
    private readonly device: Device,
  ) {}

  take(body: unknown): UploadReceipt {
    const isPower = ([key]: [string, unknown]): number => Number(COUNTER_OF_POWER.has(split(key)[0]));
    // Counters first: power is stored only if there is no counter for the same flow.
    for (const [key, samples] of [...this.group(body)].sort((a, b) => isPower(a) - isPower(b))) {
      try {
        const { accepted, rejected } = this.context.ledger.transaction(() => this.store(key, samples));
        this.receipt.accepted += accepted;
        for (const { index, reason } of rejected) this.reject(samples[index].index, key, reason);
      } catch (error) {
        if (!(error instanceof RequestError)) throw error;
        for (const { index } of samples) this.reject(index, key, error.message);
      }
    }
    return this.receipt;
  }

  private reject(index: number, key: string, reason: string): void {
    if (this.receipt.rejected.length < MOST_REPORTED) this.receipt.rejected.push({ index, key, reason });
  }

  private group(body: unknown): Map<string, Measurement[]> {
    const objects: unknown[] = Array.isArray(body) ? body : [body];
    const byKey = new Map<string, Measurement[]>();
    const times: number[] = [];
    objects.forEach((object, index) => {
      const { ts, ...values } = (typeof object === 'object' && object !== null ? object : {}) as Record<
        string,
        unknown
      >;
      const seconds = numberIn(ts);
      if (seconds === undefined) {
        this.reject(index, 'ts', 'It has no "ts" in Unix seconds.');
        return;
      }
      times.push(seconds * SECOND);
      for (const [key, given] of Object.entries(values)) {
        if (!key || key.length > LONGEST_KEY)
          throw new RequestError(`A key has 1 to ${LONGEST_KEY} characters.`, 'body');
        const value = numberIn(given);
        if (value === undefined) {
          this.reject(index, key, 'Its value is not a number.');
          continue;
        }
        const samples = byKey.get(key) ?? [];
        samples.push({ at: Math.round(seconds * SECOND), value, index });
        byKey.set(key, samples);
      }
    });
    if (objects.length > 0) this.checkClock(times);
    if (byKey.size > MOST_KEYS)
      throw new RequestError(`An upload has at most ${MOST_KEYS} keys. Send it in parts.`, 'body');
    return byKey;
  }

  /**
   * Rejects an upload with no usable timestamp. Nothing could be stored, and a success would hide the sender's wrong
   * clock.
   */
  private checkClock(times: readonly number[]): void {
    if (times.length === 0)
      throw new RequestError('Expected an object, or an array of objects, with "ts" in Unix seconds.', 'ts');
    const latest = this.context.runtime.now() + DAY;
    if (times.some((time) => time >= EARLIEST && time <= latest)) return;
    throw new RequestError('Every "ts" is before 2000 or more than a day ahead. Check the clock of the sender.', 'ts');
  }

  private store(key: string, measurements: readonly Measurement[]): Receipt {
    const { ledger, keys } = this.context;
    const samples = measurements.map(({ at, value }) => ({ at, value }));
    const [base, suffix] = split(key);
    const counter = COUNTER_OF_POWER.get(base);
    const meaning = V2_KEYS.get(counter ?? (base === 'water' ? 'dw' : base));
    if (!meaning || keys.get(this.device.id, key)?.mapping) return keys.take(this.device, key, samples);

    const ensure = (meterKey: string): Meter =>
      keys.ensureMeter(this.device, meterKey, meaning.metric, `${this.device.name} ${meaning.name} ${suffix.slice(1)}`);
    if (counter) return this.storePower(counter + suffix, ensure, samples);
    const meter = ensure(key);
    const kind = isLevel(meaning) ? 'level' : 'counter';
    const isFirst = !ledger.extent(meter, kind);
    const receipt = ledger.record(meter.id, { kind, unit: meaning.unit, readings: samples });
    if (kind === 'counter' && isFirst) this.countRegistersOnce(base);
    return receipt;
  }

  /** Beside a counter, power is only shown live: booked as well, it would count twice what the tariff registers count. */
  private storePower(counterKey: string, ensure: (key: string) => Meter, samples: Sample[]): Receipt {
    const { ledger, keys, live, runtime } = this.context;
    const [base] = split(counterKey);
    const hasCounter = [counterKey, base, ...registersOf(base)].some((key) => this.counting(key));
    if (!hasCounter) return ledger.record(ensure(counterKey).id, { kind: 'rate', unit: 'kW', readings: samples });
    const meter = keys.meterOf(this.device.id, counterKey);
    const newest = samples.reduce((a, b) => (b.at >= a.at ? b : a));
    const life = Math.max(POWER_LIFE, 2 * Math.min(900, this.device.uploadInterval) * SECOND);
    const age = runtime.now() - newest.at;
    if (meter && age > -MINUTE && age < life)
      live.report(meter, { at: newest.at, rate: Math.max(0, newest.value * 1000) }, life - age);
    return { accepted: samples.length, rejected: [] };
  }

  /** The meter of a key, if it has counter readings. */
  private counting(key: string): Meter | undefined {
    const meter = this.context.keys.meterOf(this.device.id, key);
    return meter && this.context.ledger.extent(meter, 'counter') ? meter : undefined;
  }

  /** A meter's tariff registers add up to its total, so reports take one or the other. */
  private countRegistersOnce(base: string): void {
    if (!this.counting(base)) return;
    for (const key of registersOf(base)) {
      const meter = this.counting(key);
      if (meter && this.context.record.notesOn(meter).excludeFromReports === undefined)
        this.context.record.note(meter, { excludeFromReports: true });
    }
  }
}

function registersOf(base: string): string[] {
  return [1, 2, 3, 4].map((tariff) => `${base}.t${tariff}`);
}
