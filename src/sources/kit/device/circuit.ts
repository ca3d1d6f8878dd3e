import { type Channel, type Direction, type Flow, splitBySign, sumOf } from './device.ts';
import type { Placement } from './roles.ts';

export interface Member {
  channel: Channel;
  /** It is fitted the other way round than the circuit's first channel. */
  isFlipped: boolean;
}

/**
 * What feeds one pair of meters: a channel, or all of a device's channels that measure the grid. Its directions are
 * those of its first channel.
 */
export interface Circuit extends Placement {
  key: string;
  members: Member[];
  /** It has several phases, each with totals of its own. */
  hasPhases: boolean;
  /** Its phases are set off against each other. */
  isNetted: boolean;
}

export function mainDirection({ isReversed }: Placement): Direction {
  return isReversed ? 'reverse' : 'forward';
}

/** The flows of its channels, added up in each direction. Undefined if one is unknown. */
export function totalFlow({ members }: Circuit, flowOf: (channel: Channel) => Flow | undefined): Flow | undefined {
  const total = { forward: 0, reverse: 0 };
  for (const { channel, isFlipped } of members) {
    const flow = flowOf(channel);
    if (!flow) return undefined;
    total.forward += isFlipped ? flow.reverse : flow.forward;
    total.reverse += isFlipped ? flow.forward : flow.reverse;
  }
  return total;
}

/** A minute's flow as the utility's meter counts it. */
export function asBilled({ isNetted }: Circuit, flow: Flow): Flow {
  return isNetted ? splitBySign(flow.forward - flow.reverse) : flow;
}

/** Its power in each direction, and on each phase in the forward one, in W. */
export function powerOf({ members, hasPhases, isNetted }: Circuit): { flow: Flow; phases: number[] } | undefined {
  const signed = ({ isFlipped }: Member, power: number): number => (isFlipped ? -power : power);
  const total = sumOf(members.map((member) => member.channel.power && signed(member, member.channel.power)));
  if (total === undefined) return undefined;
  const phases = members.flatMap((member) =>
    (member.channel.phases ?? [member.channel.power ?? 0]).map((power) => signed(member, power)),
  );
  if (isNetted || !hasPhases) return { flow: splitBySign(total), phases };
  const side = (direction: Direction): number => sumOf(phases.map((power) => splitBySign(power)[direction])) ?? 0;
  return { flow: { forward: side('forward'), reverse: side('reverse') }, phases };
}
