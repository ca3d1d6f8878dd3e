import { z } from 'zod';
import type { SourceContext } from '../../../context.ts';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Receipt } from '../../../ledger/recorder.ts';
import { storedMetric, storedUnit } from '../../../ledger/schemas.ts';
import { unitFor } from '../../../ledger/screening.ts';
import type { Table } from '../../../ledger/table.ts';
import type { Meter } from '../../../metering/meter.ts';
import type { Metric } from '../../../metering/metrics.ts';
import type { Sample } from '../../../metering/reading.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY, EARLIEST } from '../../../metering/time.ts';
import { tidyName } from '../wire.ts';
import type { Sender } from './sender.ts';

/** What the values sent under a key measure, and in which unit. */
export type Mapping = z.infer<typeof storedMapping>;
const storedMapping = z.object({
  metric: storedMetric,
  kind: z.enum(['counter', 'rate', 'level']),
  unit: storedUnit,
  multiplier: z.number(),
});

/** A key that EnergyID does not define. Its values are held until the owner maps it. */
type KeyRow = z.infer<typeof keyRow>;
const keyRow = z.object({
  sender: z.string(),
  key: z.string(),
  mapping: storedMapping.or(z.literal('ignore')).optional(),
});
const sampleRow = z.object({ sender: z.string(), key: z.string(), at: z.number(), value: z.number() });
const OF_KEY = 'WHERE sender = ? AND key = ?';

export interface FreeKey extends KeyRow {
  /** How many samples wait for a mapping. */
  held: number;
  /** The newest of them. */
  last?: Sample;
}

export const LONGEST_KEY = 200;
const MOST_KEYS = 200;
/** A week of minutes. Beyond that the oldest samples are dropped. */
const MOST_HELD = 10_080;

/** Free keys, their mappings, and the samples that arrived before a mapping did. */
export class Keys {
  private readonly ledger: Ledger;
  private readonly keys: Table<KeyRow>;
  private readonly held: Table<z.infer<typeof sampleRow>>;

  constructor(private readonly context: SourceContext) {
    this.ledger = context.ledger;
    this.keys = this.ledger.table('energyid_keys', keyRow);
    this.held = this.ledger.table('energyid_held_samples', sampleRow);
  }

  list(): FreeKey[] {
    return this.keys
      .select()
      .map((row) => ({
        ...row,
        held: this.held.count(OF_KEY, row.sender, row.key),
        last: this.held.first(`${OF_KEY} ORDER BY at DESC`, row.sender, row.key),
      }))
      .sort((a, b) => a.sender.localeCompare(b.sender) || a.key.localeCompare(b.key));
  }

  get(sender: string, key: string): KeyRow | undefined {
    return this.keys.first(OF_KEY, sender, key);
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
      this.keys.put({ sender: sender.id, key });
      this.context.runtime.log.info(`EnergyID sender "${sender.name}": the key "${key}" waits for a mapping.`);
    }
    return this.hold(sender.id, key, samples);
  }

  /** Sets what a key is, and books the samples that waited for that. */
  map(sender: Sender, key: string, mapping: Mapping | 'ignore', name?: string): FreeKey {
    return this.ledger.transaction(() => {
      if (!this.get(sender.id, key)) this.checkRoom(sender.id, key);
      if (mapping !== 'ignore') {
        const known = this.ensureMeter(sender, key, mapping.metric, name);
        const draft = { name: name ?? known.name, metric: mapping.metric, timezone: known.timezone };
        const meter = this.ledger.meters.put(known.id, draft);
        unitFor(meter, { kind: mapping.kind, unit: mapping.unit, readings: [] });
        this.store(meter, mapping, this.held.select(`${OF_KEY} ORDER BY at`, sender.id, key));
      }
      const mapped: FreeKey = { sender: sender.id, key, mapping, held: 0 };
      this.held.delete(OF_KEY, sender.id, key);
      this.keys.put(mapped);
      return mapped;
    });
  }

  /** Forgets one key of a sender, or all, with the samples that wait. Their meters stay. */
  forget(sender: string, key?: string): void {
    if (key === undefined) this.keys.delete('WHERE sender = ?', sender);
    else this.keys.delete(OF_KEY, sender, key);
  }

  private store(meter: Meter, { kind, unit, multiplier }: Mapping, samples: readonly Sample[]): Receipt {
    const readings = samples.map(({ at, value }) => ({ at, value: value * multiplier }));
    return this.ledger.record(meter.id, { kind, unit, readings });
  }

  private checkRoom(sender: string, key: string): void {
    if (key.length > LONGEST_KEY) throw new RequestError(`A key has at most ${LONGEST_KEY} characters.`, 'key');
    if (this.keys.count('WHERE sender = ?', sender) >= MOST_KEYS)
      throw new RequestError(`A sender has at most ${MOST_KEYS} free keys.`, 'key');
  }

  private hold(sender: string, key: string, samples: readonly Sample[]): Receipt {
    const rejected: Receipt['rejected'] = [];
    samples.forEach(({ at, value }, index) => {
      if (at < EARLIEST || at > this.context.runtime.now() + DAY) {
        rejected.push({
          index,
          reason: 'Its time is before 2000 or more than a day ahead. Check the clock of the sender.',
        });
        return;
      }
      this.held.put({ sender, key, at, value });
    });
    const [surplus] = this.held.select(`${OF_KEY} ORDER BY at DESC LIMIT 1 OFFSET ?`, sender, key, MOST_HELD);
    if (surplus) this.held.delete(`${OF_KEY} AND at <= ?`, sender, key, surplus.at);
    return { accepted: samples.length - rejected.length, rejected };
  }
}

function originOfKey(sender: string, key: string): string {
  return `energyid:key:${sender}:${key}`;
}
