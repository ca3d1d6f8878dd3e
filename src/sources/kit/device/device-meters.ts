import type { SourceContext } from '../../../context.ts';
import type { RecordOptions } from '../../../ledger/recorder.ts';
import type { Settings } from '../../../ledger/settings.ts';
import { type Device, type Meter, type MeterDefinition, type Signal, slugOf } from '../../../metering/meter.ts';
import { type Metric, unitToKeep } from '../../../metering/metrics.ts';
import type { Batch } from '../../../metering/reading.ts';
import { HOUR, type Span } from '../../../metering/time.ts';

import { IntegrationError } from '../../../runtime/integration-error.ts';
import { type ChannelState, channelStatesIn, stateOf, storedChannel } from './channel-states.ts';
import { asBilled, type Circuit, mainDirection } from './circuit.ts';
import { type Channel, type DeviceSettings, DIRECTIONS, type Direction, type Flow, type Register } from './device.ts';
import { factsOf, type Placement, type Role, STANDBY } from './roles.ts';

export interface DeviceIdentity {
  /** The start of its meters' origins. */
  origin: string;
  device: Device;
  /** The id of its source in health. */
  source: string;
}

interface MeterLabel {
  id: string;
  name: string;
  metric: Metric;
}

/**
 * The meters of one device. Each is tied to one direction of one channel, and the channel's role only gives it its
 * metric and name. So the owner can change a role at any time, and the history is right for the new one.
 */
export class DeviceMeters {
  circuits: Circuit[] = [];
  /** The channels whose role is a default. */
  assumed: { channel: Channel; role: Role }[] = [];
  private readonly states: Settings<ChannelState>;
  /** By origin, the ids of the meters that have been brought up to date in this run. */
  private readonly ids = new Map<string, string>();
  private hasSeveral = false;

  constructor(
    readonly identity: DeviceIdentity,
    private readonly settings: DeviceSettings,
    private readonly context: SourceContext,
  ) {
    this.states = channelStatesIn(context.ledger);
  }

  /** Works out the circuits from the channels as they are now, and labels their meters. */
  place(channels: readonly Channel[]): void {
    this.hasSeveral = channels.length > 1;
    this.retireRenamed(channels);
    const placed = channels.map((channel) => ({
      channel,
      state: stateOf(this.context.ledger, this.identity.origin, channel, this.settings.measures),
    }));
    const grid = placed.filter(({ state }) => state.role === 'grid');
    this.assumed = placed.flatMap(({ channel, state }) => (state.isAssumed ? { channel, role: state.role } : []));
    this.circuits = placed.flatMap(({ channel, state }) => {
      const { isReversed } = state;
      const group = state.role === 'grid' ? grid : [{ channel, state }];
      const role = group[0].channel === channel ? state.role : 'off';
      this.keep(channel, state, { role, isReversed });
      if (role === 'off') return [];
      const members = group.map((each) => ({ channel: each.channel, isFlipped: each.state.isReversed !== isReversed }));
      const hasPhases = members.length > 1 || channel.countsByPhase === true;
      const isNetted = hasPhases && this.settings.phases !== 'separate';
      return { key: channel.key, role, isReversed, members, hasPhases, isNetted };
    });
  }

  /**
   * The meter of a circuit's direction. Against the direction of a role that has only one, there is none until `power`
   * (in W) is more than standby.
   */
  of(circuit: Circuit, direction: Direction, power = 0): Meter | undefined {
    const { channel } = circuit.members[0];
    const origin = this.originOf(channel, direction);
    const isMain = direction === mainDirection(circuit);
    if (!isMain && !factsOf(circuit.role).opposite && power <= STANDBY && !this.find(origin)) return undefined;
    const signals: Signal[] = [];
    if (isMain && channel.voltage !== undefined) signals.push('voltage');
    if (isMain && circuit.role === 'grid') signals.push('net_power');
    // Two like inverters give like readings, which the model of the home would take for one that is measured twice.
    const hasSibling =
      circuit.role !== 'device' &&
      this.circuits.some((other) => other.key !== circuit.key && other.role === circuit.role);
    const placement = isMain && hasSibling ? { counts: true } : {};
    return this.ensure(origin, this.labelOf(channel, circuit, direction), { unit: 'kWh', signals, placement });
  }

  allOf(circuit: Circuit): Meter[] {
    return DIRECTIONS.flatMap((direction) => this.of(circuit, direction) ?? []);
  }

  ofRegister({ key, name, metric, unit }: Register): Meter {
    const label = { id: `${this.settings.id}_${name}`, name: `${this.prefix} ${name}`, metric };
    return this.ensure(`${this.identity.origin}:${key}`, label, { unit: unitToKeep(metric, unit) ?? unit });
  }

  /** Stores the energy of some spans on a circuit's meters. */
  storeFlows(circuit: Circuit, spans: readonly (Span & { flow: Flow })[], options: RecordOptions = {}): void {
    for (const direction of DIRECTIONS) {
      const readings = spans.map(({ start, end, flow }) => ({ start, end, value: asBilled(circuit, flow)[direction] }));
      const peak = readings.reduce((most, { start, end, value }) => Math.max(most, (value * HOUR) / (end - start)), 0);
      const meter = this.of(circuit, direction, 1000 * peak);
      if (meter) this.store(meter, { kind: 'interval', unit: 'kWh', readings }, options);
    }
  }

  store(meter: Meter, batch: Batch, options: RecordOptions = {}): void {
    if (batch.readings.length === 0) return;
    const [rejection] = this.context.ledger.record(meter.id, batch, options).rejected;
    if (rejection) throw new IntegrationError(`a reading of "${meter.name}" could not be stored. ${rejection.reason}`);
  }

  /** A channel that is known by its name brings its whole past to a new name, so the old one must stop counting. */
  private retireRenamed(channels: readonly Channel[]): void {
    if (!channels.some((each) => each.key === each.name && !this.states.get(this.originOf(each)))) return;
    const prefix = `${this.identity.origin}:`;
    for (const [origin, state] of this.states.entries(prefix)) {
      const key = origin.slice(prefix.length);
      if (channels.some((channel) => channel.key === key)) continue;
      this.keep({ key, name: key, usualRole: 'off' }, state, { role: 'off', isReversed: state.isReversed });
    }
  }

  /** Stores a channel's state. If its role has changed, so do its meters' metrics, and the names that the owner has left. */
  private keep(channel: Channel, state: ChannelState, labelledAs: Placement): void {
    const { ledger } = this.context;
    const key = this.originOf(channel);
    const kept = storedChannel.parse({ ...state, labelledAs });
    if (JSON.stringify(this.states.get(key)) === JSON.stringify(kept)) return;
    const before = state.labelledAs;
    this.ids.clear();
    ledger.transaction(() => {
      this.states.set(key, kept);
      if (!before || (before.role === labelledAs.role && before.isReversed === labelledAs.isReversed)) return;
      for (const direction of DIRECTIONS) {
        const meter = this.find(this.originOf(channel, direction));
        if (!meter) continue;
        const { name, metric } = this.labelOf(channel, labelledAs, direction);
        const isOwnersName = meter.name !== this.labelOf(channel, before, direction).name;
        ledger.meters.put(meter.id, { name: isOwnersName ? meter.name : name, metric, timezone: meter.timezone });
      }
    });
  }

  private labelOf({ key, name }: Channel, placed: Placement, direction: Direction): MeterLabel {
    const { main, opposite = ['other', 'other direction'] } = factsOf(placed.role);
    const [metric, word] = direction === mainDirection(placed) ? main : opposite;
    // The grid's meters may hold several channels.
    const own = placed.role === 'grid' ? undefined : name;
    const part = placed.role === 'grid' ? 'grid' : (own ?? (this.hasSeveral ? key : ''));
    const words = `${part} ${slugOf(part).includes(word) ? '' : word}`.replaceAll('_', ' ').trim();
    return {
      id: `${this.settings.id}_${words}`,
      name: own ? capitalised(words) : `${this.prefix} ${words}`.trim(),
      metric,
    };
  }

  private get prefix(): string {
    const { manufacturer } = this.identity.device;
    return capitalised(this.settings.id.replace(manufacturer.toLowerCase(), manufacturer).replaceAll('_', ' '));
  }

  private originOf({ key }: Channel, direction?: Direction): string {
    return `${this.identity.origin}:${key}${direction ? `:${direction}` : ''}`;
  }

  private find(origin: string): Meter | undefined {
    return this.current(origin) ?? this.context.ledger.meters.withOrigin(origin);
  }

  private current(origin: string): Meter | undefined {
    const meter = this.context.ledger.meters.get(this.ids.get(origin) ?? '');
    return meter?.origin === origin ? meter : undefined;
  }

  private ensure(
    origin: string,
    { id, name, metric }: MeterLabel,
    facts: Pick<MeterDefinition, 'unit' | 'signals' | 'placement'>,
  ): Meter {
    const { ledger, home } = this.context;
    const { device, source } = this.identity;
    const meter =
      this.current(origin) ??
      ledger.meters.ensure(id, { name, metric, timezone: home.timezone, origin, source, device, ...facts });
    this.ids.set(origin, meter.id);
    return meter;
  }
}

function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
