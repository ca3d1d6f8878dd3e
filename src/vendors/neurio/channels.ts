import type { LiveSample, SignalValues } from '../../live/live.ts';
import type { Metric } from '../../metering/metrics.ts';
import type { Sample } from '../../metering/reading.ts';
import type { Channel, CurrentSample } from './wire.ts';

/** What one sample says about one meter. */
export interface Register {
  /** The last part of the meter's id and origin. */
  role: string;
  name: string;
  metric: Metric;
  /** The lifetime counter, in watt-seconds. */
  counter: number;
  live: Omit<LiveSample, 'at'>;
  signals: SignalValues;
}

/** No Neurio sensor is older than this, so an earlier timestamp means that its clock was never set. */
export const FIRST_SENSOR = Date.UTC(2013, 0, 1);
const KILOWATT_HOUR = 3.6e6;
/** An inverter draws up to about this much, in W, while the sun is down. */
const INVERTER_STANDBY = 25;

/** How the ledger knows a meter of a sensor, whether it is read on the LAN or from the cloud. */
export function originOf(sensorId: string, role: string): string {
  return `neurio:${sensorId.toLowerCase()}:${role}`;
}

export function parseOrigin(origin = ''): { sensorId: string; role: string } | undefined {
  const match = /^neurio:(.+):(\w+)$/.exec(origin);
  return match ? { sensorId: spellSensorId(match[1]), role: match[2] } : undefined;
}

/** As a sensor spells it: `0x` and upper-case digits. */
export function spellSensorId(id: string): string {
  return id.toUpperCase().replace(/^0X/, '0x');
}

/** A source that has seen a sensor's own lifetime counters of late. */
export interface CounterWitness {
  /** In Ws, oldest first; empty if the meter is none of this source's. */
  recentCounters(origin: string): Sample[];
}

export function isCounterWitness<Task extends object>(task: Task): task is Task & CounterWitness {
  return 'recentCounters' in task;
}

/** Channel numbers differ between installations, so channels are found by type. */
export function registersOf({ channels }: CurrentSample): Register[] {
  const find = (type: string): Channel | undefined => channels.find((channel) => channel.type === type);
  const [consumption, net, generation] = [find('CONSUMPTION'), find('NET'), find('GENERATION')];
  const phases = channels.filter((channel) => /^PHASE_[ABC]_CONSUMPTION$/.test(channel.type));
  const registers: Register[] = [];
  const add = (
    role: string,
    name: string,
    metric: Metric,
    channel: Channel,
    counter = channel.eImp_Ws,
    power = channel.p_W,
  ): Register => {
    registers.push({
      role,
      name,
      metric,
      counter,
      live: { rate: Math.max(0, power), reactivePower: channel.q_VAR },
      signals: {},
    });
    return registers[registers.length - 1];
  };

  if (consumption) {
    add('consumption', 'consumption', 'electricity_consumption', consumption).live.phases = phases.map(
      (phase) => phase.p_W,
    );
  } else {
    // Each phase gets its own meter. Their counters restart separately, so their sum would not be a valid counter.
    for (const phase of phases)
      add(`phase_${phase.type[6].toLowerCase()}`, `phase ${phase.type[6]}`, 'electricity_submeter', phase);
  }
  if (net) {
    add('import', 'grid import', 'electricity_import', net).signals.net_power = net.p_W;
    add('export', 'grid export', 'electricity_export', net, net.eExp_Ws, -net.p_W);
  }
  if (generation) {
    // With the clamp fitted the other way round, the yield grows in the export counter.
    const isReversed = generation.eExp_Ws > Math.max(generation.eImp_Ws, KILOWATT_HOUR);
    const power = Math.abs(generation.p_W);
    if (isReversed)
      add('solar', 'solar', 'solar_production', generation, generation.eExp_Ws, power > INVERTER_STANDBY ? power : 0);
    else add('solar', 'solar', 'solar_production', generation);
  }
  for (const channel of channels.filter(({ type }) => type === 'SUBMETER')) {
    add(`submeter_${channel.ch}`, channel.label?.trim() || `submeter ${channel.ch}`, 'electricity_submeter', channel);
  }
  const voltage = (consumption ?? net ?? channels[0]).v_V;
  if (registers.length > 0 && voltage !== undefined) registers[0].signals.voltage = voltage;
  return registers;
}
