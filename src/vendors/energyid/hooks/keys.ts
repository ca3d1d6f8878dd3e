import type { SourceContext } from '../../../context.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Receipt } from '../../../ledger/recorder.ts';
import { unitFor } from '../../../ledger/screening.ts';
import { type Settings, sortable } from '../../../ledger/settings.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Metric } from '../../../metering/metrics.ts';
import type { Sample } from '../../../metering/reading.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY, EARLIEST } from '../../../metering/time.ts';
import type { Unit } from '../../../metering/units.ts';
import { guidFor, tidyName } from '../wire.ts';
import type { Sender } from './sender.ts';

/** What the bare numbers under a key are. */
export interface Mapping {
  metric: Metric;
  kind: 'counter' | 'rate' | 'level';
  unit: Unit;
  multiplier: number;
}

/** A key that means nothing until the owner says what it is. */
export interface FreeKey {
  sender: string;
  key: string;
  mapping?: Mapping | 'ignore';
  /** How many samples wait for a mapping. */
  held: number;
  /** The newest of them. */
  last?: Sample;
}

export const LONGEST_KEY = 200;
const MOST_KEYS = 200;
/** A week of minutes. Beyond that the oldest go. */
const MOST_HELD = 10_080;

/** Free keys, their mappings, and the samples that arrived before a mapping did. */
export class Keys {
  private readonly ledger: Ledger;
  private readonly keys: Settings<FreeKey>;
  private readonly held: Settings<Sample>;

  constructor(private readonly context: SourceContext) {
    this.ledger = context.ledger;
    this.keys = this.ledger.settings('energyid/keys');
    this.held = this.ledger.settings('energyid/held');
  }

  list(sender?: string): FreeKey[] {
    return this.keys
      .entries(sender ? `${sender}/` : '')
      .map(([, key]) => key)
      .sort((a, b) => a.sender.localeCompare(b.sender) || a.key.localeCompare(b.key));
  }

  get(sender: string, key: string): FreeKey | undefined {
    return this.keys.get(slotOf(sender, key));
  }

  meterOf(sender: string, key: string): Meter | undefined {
    return this.ledger.meters.withOrigin(originOfKey(sender, key));
  }

  /** The meter that a sender's key feeds. */
  ensureMeter(sender: Sender, key: string, metric: Metric, name = `${sender.name} ${key}`): Meter {
    return (
      this.meterOf(sender.id, key) ??
      this.ledger.meters.ensure(`${sender.name.slice(0, 24)} ${key}`, {
        name: tidyName(name),
        metric,
        timezone: this.context.home.timezone,
        origin: originOfKey(sender.id, key),
        device: { manufacturer: 'EnergyID webhook', model: sender.name, serial: sender.id },
      })
    );
  }

  /** Stores samples as the key's mapping says, or holds them until there is one. */
  take(sender: Sender, key: string, samples: readonly Sample[]): Receipt {
    const known = this.get(sender.id, key);
    if (known?.mapping === 'ignore') return { accepted: samples.length, rejected: [] };
    if (known?.mapping) return this.store(this.ensureMeter(sender, key, known.mapping.metric), known.mapping, samples);
    if (!known) {
      this.checkRoom(sender.id, key);
      this.context.runtime.log.info(`EnergyID sender "${sender.name}": the key "${key}" waits for a mapping.`);
    }
    return this.hold(known ?? { sender: sender.id, key, held: 0 }, samples);
  }

  /** Sets what a key is, and books the samples that waited for that. */
  map(sender: Sender, key: string, mapping: Mapping | 'ignore', name?: string): FreeKey {
    const slot = slotOf(sender.id, key);
    return this.ledger.transaction(() => {
      if (!this.keys.get(slot)) this.checkRoom(sender.id, key);
      if (mapping !== 'ignore') {
        const known = this.ensureMeter(sender, key, mapping.metric, name);
        const draft = { name: name ?? known.name, metric: mapping.metric, timezone: known.timezone };
        const meter = this.ledger.meters.put(known.id, draft);
        unitFor(meter, { kind: mapping.kind, unit: mapping.unit, readings: [] });
        const waiting = this.held.entries(`${slot}/`).map(([, sample]) => sample);
        this.store(meter, mapping, waiting);
      }
      const mapped: FreeKey = { sender: sender.id, key, mapping, held: 0 };
      this.held.clear(`${slot}/`);
      this.keys.set(slot, mapped);
      return mapped;
    });
  }

  /** Forgets one key of a sender, or all. Their meters stay. */
  forget(sender: string, key?: string): void {
    const prefix = key === undefined ? `${sender}/` : slotOf(sender, key);
    this.ledger.transaction(() => {
      this.keys.clear(prefix);
      this.held.clear(prefix);
    });
  }

  private store(meter: Meter, { kind, unit, multiplier }: Mapping, samples: readonly Sample[]): Receipt {
    const readings = samples.map(({ at, value }) => ({ at, value: value * multiplier }));
    return this.ledger.record(meter.id, { kind, unit, readings });
  }

  private checkRoom(sender: string, key: string): void {
    if (key.length > LONGEST_KEY) throw new RequestError(`A key has at most ${LONGEST_KEY} characters.`, 'key');
    if (this.list(sender).length >= MOST_KEYS)
      throw new RequestError(`A sender has at most ${MOST_KEYS} free keys.`, 'key');
  }

  private hold(known: FreeKey, samples: readonly Sample[]): Receipt {
    const slot = slotOf(known.sender, known.key);
    const rejected: Receipt['rejected'] = [];
    let { held, last } = known;
    samples.forEach(({ at, value }, index) => {
      if (at < EARLIEST || at > this.context.runtime.now() + DAY) {
        rejected.push({
          index,
          reason: 'Its time is before 2000 or more than a day ahead. Check the clock of the sender.',
        });
        return;
      }
      const place = `${slot}/${sortable(at)}`;
      if (!this.held.get(place)) held++;
      this.held.set(place, { at, value });
      if (at >= (last?.at ?? 0)) last = { at, value };
    });
    if (held > MOST_HELD) {
      for (const [place] of this.held.between(`${slot}/`, `${slot}0`, { limit: held - MOST_HELD }))
        this.held.delete(place);
    }
    this.keys.set(slot, { ...known, held: Math.min(held, MOST_HELD), last });
    return { accepted: samples.length - rejected.length, rejected };
  }
}

/** Of one length for any key, so that none is the start of another. */
function slotOf(sender: string, key: string): string {
  return `${sender}/${guidFor(key)}`;
}

function originOfKey(sender: string, key: string): string {
  return `energyid:key:${sender}:${key}`;
}
