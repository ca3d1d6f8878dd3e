import type { Ledger } from '../../ledger/ledger.ts';
import type { Meter } from '../../metering/meter.ts';
import { type Metric, unitToKeep } from '../../metering/metrics.ts';
import type { Interval } from '../../metering/reading.ts';
import { ceilTo, DAY, HOUR, MINUTE, overlaps, type Span } from '../../metering/time.ts';
import { convert, type Unit, unitFacts } from '../../metering/units.ts';
import { type Zone, zoneNamed } from '../../metering/zone.ts';
import type { UtilityBills } from '../../tariffs/utility-bills.ts';
import { chargesOf } from './charges.ts';
import type { RemoteBill, RemoteMeter } from './client.ts';
import { disagrees, type Flows, flowsOf, isFlow, sidesOf } from './datapoints.ts';
import { type Channel, factsSettings, originOf } from './facts.ts';
import { unitNamed, type WireReading } from './wire.ts';

const METRICS: Record<Channel, Metric> = {
  electricity: 'electricity_import',
  export: 'electricity_export',
  generation: 'solar_production',
  gas: 'gas',
  water: 'water',
};

export interface IntakeContext {
  ledger: Ledger;
  bills: UtilityBills;
  /** The owner's name for the source, and its id in the health list. */
  label: string;
  source: string;
  timezone: string;
  currency: string;
}

interface Amount {
  channel: Channel;
  unit: Unit;
  value: number;
}

/** Books the readings and bills of one of UtilityAPI's meters. */
export class Intake {
  /** What was left out or assumed, as sentences for health. */
  readonly remarks = new Set<string>();

  constructor(
    private readonly remote: RemoteMeter,
    private readonly context: IntakeContext,
  ) {}

  /** Returns how many readings could not be used. */
  storeReadings(readings: readonly WireReading[], isHistory: boolean): number {
    const batches = new Map<string, { channel: Channel; unit: Unit; readings: Interval[] }>();
    const units = new Map<Channel, Unit>();
    let unused = 0;
    for (const { start, end, ...reading } of readings) {
      const flows = reading.datapoints?.filter(({ type }) => isFlow(type)).map(({ value }) => value) ?? [];
      const stated = [reading.kwh, ...flows].filter((value) => value !== undefined);
      const amounts = stated.some(Number.isNaN) ? [] : this.amountsOf(reading, units);
      if (start === undefined || end === undefined || (amounts.length === 0 && stated.length > 0)) {
        unused++;
        continue;
      }
      for (const { channel, unit, value } of amounts) {
        const batch = batches.get(`${channel} ${unit}`) ?? { channel, unit, readings: [] };
        batches.set(`${channel} ${unit}`, batch);
        batch.readings.push({ start, end, value });
      }
    }
    for (const { channel, unit, readings } of batches.values()) {
      const isOptional = channel === 'export' || channel === 'generation';
      if (isOptional && !this.known(channel) && readings.every(({ value }) => value === 0)) continue;
      if (channel === 'generation')
        this.remark('generation is taken for solar. If it is not, change what that meter measures.');
      const { id } = this.meter(channel);
      unused += this.context.ledger.record(id, { kind: 'interval', unit, readings }, { isHistory }).rejected.length;
    }
    return unused;
  }

  /** Stores the bills, and books their usage, which intervals replace as far as they reach. */
  storeBills(given: readonly RemoteBill[]): void {
    const { ledger, bills, currency, timezone } = this.context;
    const zone = zoneNamed(timezone);
    for (const { span, isInclusive, bill } of withSpans(given, zone)) {
      const stated = unitNamed(bill.unit);
      const [volume, unit]: [number | undefined, Unit] =
        stated && bill.volume !== undefined ? [bill.volume, stated] : [bill.kwh, 'kWh'];
      const channel = this.channelOf(volume === undefined ? undefined : unit);
      const { id } = this.meter(channel);
      this.forgetOtherEnds(ledger.meters.require(id), span);
      if (volume !== undefined) this.bookBilled(span, { channel, unit, value: volume });
      else if (bill.volume !== undefined) this.remark("bills' usage is in an unknown unit, and is not booked.");

      if (bill.total === undefined) continue;
      const meter = ledger.meters.require(id);
      const { total, isDoubtful, lines: charged } = chargesOf(bill, bill.total);
      if (isDoubtful)
        this.remark("bills do not all show whether their total includes the supplier's, so it is kept as stated.");
      const lines = charged.map(({ name = 'Charge', start, end, cost, rate, volume, unit }) => {
        const last = end !== undefined && isInclusive ? dayAfter(end, zone) : end;
        return { name, start, end: last, cost, price: rate, quantity: volume, unit };
      });
      const usage = volume !== undefined && isLike(unit, meter.unit) ? convert(volume, unit, meter.unit) : undefined;
      const { issuedAt, tariffName } = bill;
      bills.put(meter, [{ ...span, currency, total, usage, issuedAt, tariffName, lines }]);
    }
  }

  private bookBilled(span: Span, { channel, unit, value }: Amount): void {
    // If the home exports, a bill's usage is net, so the remainder after subtracting intervals is not real usage.
    const isNet = channel === 'electricity' && (this.known('export') !== undefined || value < 0);
    if (!this.fits(channel, unit)) {
      const kept = this.known(channel)?.unit;
      this.remark(`bills are in ${unit} and its usage is kept in ${kept}, so only the bills' costs are stored.`);
      return;
    }
    if (isNet && this.remote.coverage.some((part) => overlaps(part, span))) return;
    for (const amount of isNet ? electricityOf({ net: value }, unit) : [{ channel, value }]) {
      const readings = [{ ...span, value: amount.value }];
      this.context.ledger.record(
        this.meter(amount.channel).id,
        { kind: 'interval', unit, readings },
        { isHistory: true },
      );
    }
  }

  /**
   * Removes earlier versions of a bill with another end. The end can change once its neighbours are known, or by a
   * correction.
   */
  private forgetOtherEnds(meter: Meter, span: Span): void {
    const { ledger, bills } = this.context;
    const stale = bills.read(meter, { start: span.start, end: span.start + 1 }).filter(({ end }) => end !== span.end);
    if (stale.length === 0) return;
    bills.remove(meter, stale);
    const edits = stale.map(({ start, end }) => ({ start, end, amount: null }));
    const exported = meter.metric === 'electricity_import' ? this.known('export') : undefined;
    for (const side of exported ? [meter, exported] : [meter]) ledger.amend(side, 'interval', edits);
  }

  /** `units` remembers what each channel came in first, so that gas stated in two ways is booked once. */
  private amountsOf(reading: Pick<WireReading, 'kwh' | 'datapoints'>, units: Map<Channel, Unit>): Amount[] {
    for (const { type = '', unit } of reading.datapoints ?? [])
      if (!isFlow(type) && unitNamed(unit)) this.remark(`datapoints of the type "${type.slice(0, 20)}" are left out.`);
    const seen = new Set<Channel>();
    return [...flowsOf(reading)].flatMap(([unit, flows]): Amount[] => {
      const channel = this.channelOf(unit);
      const first = units.get(channel);
      if (seen.has(channel) || !(first ? isLike(first, unit) : this.fits(channel, unit))) return [];
      seen.add(channel);
      units.set(channel, unit);
      if (disagrees(flows)) this.remark('net usage is not always its import less its export. Those two are booked.');
      if (channel === 'electricity') return electricityOf(flows, unit);
      const value = flows.fwd ?? flows.net;
      return value === undefined ? [] : [{ channel, unit, value }];
    });
  }

  /** `text` follows "Meter 7's". */
  private remark(text: string): void {
    this.remarks.add(`Meter ${this.remote.uid}'s ${text}`);
  }

  private channelOf(unit: Unit | undefined): Channel {
    const serviceClass = this.remote.facts.serviceClass?.toLowerCase() ?? '';
    if (serviceClass.includes('water')) return 'water';
    if (serviceClass.includes('gas') && !serviceClass.includes('electric')) return 'gas';
    return unit === undefined || unit.endsWith('Wh') ? 'electricity' : 'gas';
  }

  private fits(channel: Channel, unit: Unit): boolean {
    const meter = this.known(channel);
    return meter?.unitIsSettled
      ? isLike(meter.unit, unit)
      : unitToKeep(meter?.metric ?? METRICS[channel], unit) !== undefined;
  }

  private known(channel: Channel): Meter | undefined {
    return this.context.ledger.meters.withOrigin(originOf(this.remote.uid, channel));
  }

  private meter(channel: Channel): Meter {
    const { ledger, label, source, timezone } = this.context;
    const { uid, facts } = this.remote;
    const meter = ledger.meters.ensure(`${label}_${uid}_${channel}`, {
      name: `${(facts.utility ?? 'Utility').replace(/\p{C}/gu, ' ').slice(0, 60)} ${channel}`,
      metric: METRICS[channel],
      timezone,
      origin: originOf(uid, channel),
      source,
      device: { manufacturer: 'UtilityAPI', model: facts.serviceClass, serial: facts.meterNumber },
    });
    const isMain = channel === this.channelOf(undefined);
    factsSettings(ledger).set(meter, { ...facts, uid: isMain ? uid : `${uid}-${channel}` });
    return meter;
  }
}

function electricityOf(flows: Flows, unit: Unit): Amount[] {
  const { imported, exported } = sidesOf(flows);
  const side = (channel: Channel, value: number | undefined): Amount[] =>
    value === undefined ? [] : [{ channel, unit, value: Math.max(0, value) }];
  return [
    ...side('electricity', imported),
    ...side('export', exported),
    ...side('generation', flows.gen && Math.abs(flows.gen)),
  ];
}

function isLike(a: Unit, b: Unit): boolean {
  return unitFacts(a).dimension === unitFacts(b).dimension;
}

function dayAfter(instant: number, zone: Zone): number {
  return zone.firstInstantAt(zone.wallTime(instant) + DAY);
}

/**
 * Some utilities end a bill where the next starts, and others name its last day. Its count of days tells which, else
 * the next bill, else the one before.
 */
function withSpans(bills: readonly RemoteBill[], zone: Zone): { span: Span; isInclusive: boolean; bill: RemoteBill }[] {
  const dated = bills
    .flatMap((bill) => (bill.start && bill.end ? { bill, start: bill.start, end: ceilTo(bill.end, MINUTE) } : []))
    .filter(({ start, end }) => start < end)
    .sort((a, b) => a.start - b.start);
  let isInclusive = false;
  return dated.map(({ bill, start, end }, index) => {
    const next = dated.slice(index + 1).find((other) => other.start > start)?.start ?? Infinity;
    const isDayApart = Math.abs(next - end - DAY) <= HOUR;
    if (bill.days !== undefined && next !== end) isInclusive = bill.days > Math.round((end - start) / DAY);
    else if (isDayApart || next <= end) isInclusive = isDayApart;
    return { span: { start, end: isInclusive ? (isDayApart ? next : dayAfter(end, zone)) : end }, isInclusive, bill };
  });
}
