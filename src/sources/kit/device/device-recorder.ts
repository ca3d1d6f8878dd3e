import type { SourceContext } from '../../../context.ts';
import { DAY, describeDuration, MINUTE, SECOND, type Span } from '../../../metering/time.ts';
import { convert, rateUnitOf } from '../../../metering/units.ts';
import { ClockGuard } from '../clock-guard.ts';
import { storedAt } from '../stored.ts';
import { ArchiveReader } from './archive-reader.ts';
import { type Circuit, mainDirection, powerOf, totalFlow } from './circuit.ts';
import { CounterMinutes, storedCounters } from './counter-minutes.ts';
import { Counters } from './counters.ts';
import { type DeviceSettings, DIRECTIONS, type Register, type Snapshot, sumOf } from './device.ts';
import { type DeviceIdentity, DeviceMeters } from './device-meters.ts';
import { HistoryReader } from './history-reader.ts';
import { type RecordReader, signatureOf } from './records.ts';
import { factsOf, type Role } from './roles.ts';

/** When a device that stores minutes has given no new one for this long, its counters are booked in their place. */
const LONGEST_RECORD_WAIT = 5 * MINUTE;

/** Books what one device shows: its power as live samples, and its energy from its records or else from its counters. */
export class DeviceRecorder {
  readonly meters: DeviceMeters;
  private readonly counters: Counters;
  private readonly clock: ClockGuard;
  /** By the circuit's key. */
  private readonly minutes = new Map<string, { signature: string; minutes: CounterMinutes }>();
  private history: HistoryReader | undefined;
  private archive: ArchiveReader | undefined;
  private reachableSince: number | undefined;
  private areRecordsLate = false;

  constructor(
    identity: DeviceIdentity,
    private readonly settings: DeviceSettings,
    private readonly context: SourceContext,
  ) {
    this.meters = new DeviceMeters(identity, settings, context);
    this.counters = new Counters(this.meters, context.ledger);
    this.clock = new ClockGuard(context.runtime.now, { spacing: settings.interval * SECOND });
  }

  get reader(): RecordReader | undefined {
    return this.history ?? this.archive;
  }

  /** What was assumed or left out, as sentences. */
  get notes(): string[] {
    const isRecent = (span: Span | undefined): span is Span => span !== undefined && this.clock.latest - span.end < DAY;
    const when = ({ start, end }: Span): string =>
      `the ${describeDuration(end - start)} before ${new Date(end).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
    const notes = [...describeAssumed(this.meters.assumed), ...this.counters.notes, ...(this.reader?.notes ?? [])];
    if (this.areRecordsLate)
      notes.push('It has stored no new minutes of late, so its totals are used. Check that its clock is set.');
    for (const circuit of this.meters.circuits) {
      const { lost, coarse } = (this.usesRecords(circuit) ? undefined : this.minutes.get(circuit.key)?.minutes) ?? {};
      if (isRecent(lost)) notes.push(`Its totals started over, so nothing is known of ${when(lost)}.`);
      if (isRecent(coarse) && circuit.isNetted)
        notes.push(`It was not read in ${when(coarse)}, so import and export are set off over all of that time.`);
    }
    return notes;
  }

  take({ channels, registers = [], history, archive }: Snapshot): void {
    const { meters, context } = this;
    const now = context.runtime.now();
    meters.place(channels);
    if (this.clock.latest === -Infinity) this.clock.latest = this.lastStamp(registers);
    const at = this.clock.stamp(now);
    this.history = history && (this.history ?? new HistoryReader(history, meters, context));
    this.archive = archive && (this.archive ?? new ArchiveReader(archive, meters, context));
    this.reachableSince ??= now;
    const waited = now - Math.max(this.reachableSince, this.history?.advancedAt ?? now);
    this.areRecordsLate = waited > LONGEST_RECORD_WAIT && channels.some(({ counters }) => counters);
    this.archive?.see(at);
    context.ledger.transaction(() => {
      for (const circuit of meters.circuits) this.bookCounters(circuit, at);
      for (const register of registers) this.counters.offerRegister(meters.ofRegister(register), register, at);
    });
    for (const circuit of meters.circuits) this.showPower(circuit, at);
    for (const register of registers) this.showRate(register, at);
  }

  /** Stores what is held back: for when polling stops or fails. */
  flush(): void {
    this.context.ledger.transaction(() => {
      this.counters.flush();
      for (const circuit of this.meters.circuits.filter((each) => !this.usesRecords(each)))
        this.minutes.get(circuit.key)?.minutes.book((spans) => this.meters.storeFlows(circuit, spans), true);
    });
    this.reachableSince = undefined;
    this.history?.resume();
  }

  /** The newest reading that an earlier run dated by our own clock. */
  private lastStamp(registers: readonly Register[]): number {
    const { meters, context } = this;
    const stamped = [
      ...meters.circuits.flatMap((circuit) => meters.allOf(circuit)),
      ...registers.filter(({ wallTime }) => wallTime === undefined).map((register) => meters.ofRegister(register)),
    ];
    return Math.max(...stamped.map((meter) => context.ledger.extent(meter, 'counter')?.end ?? -Infinity));
  }

  private usesRecords({ members }: Circuit): boolean {
    return this.history !== undefined && !this.areRecordsLate && members.every(({ channel }) => channel.hasRecords);
  }

  private bookCounters(circuit: Circuit, at: number): void {
    const { channel } = circuit.members[0];
    const totals = totalFlow(circuit, ({ counters }) => counters);
    if (!totals) return;
    // A counter's long step would fill the gaps between records with whatever the two differ by.
    if (circuit.hasPhases || (channel.hasRecords && !this.archive)) {
      const minutes = this.minutesOf(circuit);
      minutes.see({ at, ...totals });
      if (this.usesRecords(circuit)) minutes.forget(this.history?.until ?? 0);
      else minutes.book((spans) => this.meters.storeFlows(circuit, spans));
      return;
    }
    for (const direction of DIRECTIONS) {
      const meter = this.meters.of(circuit, direction, powerOf(circuit)?.flow[direction]);
      if (meter) this.counters.offer(meter, 'kWh', { at, value: totals[direction] }, channel.countsSince);
    }
  }

  private minutesOf(circuit: Circuit): CounterMinutes {
    const signature = signatureOf(this.meters, { ...circuit, isNetted: false });
    const known = this.minutes.get(circuit.key);
    if (known?.signature === signature) return known.minutes;
    const settings = this.context.ledger.settings('sources/totals', storedCounters.nullable());
    const prefix = `${this.meters.identity.origin}:${circuit.key}:`;
    // The totals of another set of channels say nothing about these.
    if (settings.get(prefix + signature) === undefined) settings.clear(prefix);
    const minutes = new CounterMinutes(storedAt(settings, prefix + signature));
    this.minutes.set(circuit.key, { signature, minutes });
    return minutes;
  }

  private showPower(circuit: Circuit, at: number): void {
    const { live } = this.context;
    const power = powerOf(circuit);
    const sign = circuit.isReversed ? -1 : 1;
    for (const direction of DIRECTIONS) {
      const meter = this.meters.of(circuit, direction, power?.flow[direction]);
      if (!meter || !power) continue;
      const sample = { at, rate: rounded(power.flow[direction]) };
      if (direction !== mainDirection(circuit)) {
        live.report(meter, sample, this.sampleLife);
        continue;
      }
      const { voltage } = circuit.members[0].channel;
      const net = rounded(sign * (power.flow.forward - power.flow.reverse));
      live.signal(meter, { voltage, net_power: circuit.role === 'grid' ? net : undefined });
      const phases = power.phases.length > 1 ? power.phases.map((each) => rounded(sign * each)) : undefined;
      const reactivePower = sumOf(circuit.members.map(({ channel }) => channel.reactivePower));
      live.report(meter, { ...sample, phases, reactivePower }, this.sampleLife);
    }
  }

  private showRate(register: Register, at: number): void {
    const meter = this.meters.ofRegister(register);
    const [from, to] = [rateUnitOf(register.unit), rateUnitOf(meter.unit)];
    if (register.rate === undefined || !from || !to) return;
    this.context.live.report(
      meter,
      { at, rate: rounded(convert(Math.max(0, register.rate), from, to)) },
      this.sampleLife,
    );
  }

  private get sampleLife(): number {
    return Math.max(3 * this.settings.interval, 30) * SECOND;
  }
}

function rounded(value: number): number {
  return Math.round(value * 1000) / 1000 || 0;
}

function describeAssumed(assumed: DeviceMeters['assumed']): string[] {
  if (assumed.length === 0) return [];
  const names = new Map<Role, string[]>();
  for (const { channel, role } of assumed) names.set(role, [...(names.get(role) ?? []), channel.name ?? channel.key]);
  const parts = [...names].map(([role, each]) => `${factsOf(role).words} (${each.join(', ')})`);
  return [`It is assumed to measure ${parts.join('; ')}. Edit this source to confirm or change that.`];
}
