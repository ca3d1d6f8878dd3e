import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Settings } from '../../../ledger/settings.ts';
import { slugOf } from '../../../metering/meter.ts';
import { mainDirection } from './circuit.ts';
import type { Channel, DeviceSettings, Snapshot } from './device.ts';
import { choiceFor, factsOf, placementByMetric, placementOf, ROLES, type Role, showsDirection } from './roles.ts';

const placement = z.object({ role: z.enum(Object.keys(ROLES) as [Role, ...Role[]]), isReversed: z.boolean() });
export const storedChannel = placement.extend({
  /** What `measures` said of it when it was placed. */
  choice: z.string().optional(),
  /** The owner has not said what it measures. */
  isAssumed: z.boolean(),
  /** Enough has flowed to show its direction, so it is not placed anew. */
  isSettled: z.boolean(),
  /** What its meters were last named and given their metrics for. */
  labelledAs: placement.optional(),
});
export type ChannelState = z.output<typeof storedChannel>;

/** The start of the origins of a device's meters. It has no address in it, so a new address keeps them. */
export function deviceOriginOf(
  title: string,
  { model, serial, id = serial }: Snapshot,
  source: DeviceSettings,
): string {
  return `${slugOf(title)}:${slugOf(model)}:${slugOf(id ?? source.id)}`;
}

/** By `<the device's origin>:<the channel's key>`. */
export function channelStatesIn(ledger: Ledger): Settings<ChannelState> {
  return ledger.settings('sources/channels', storedChannel);
}

/** What a channel measures now. The owner's latest word counts, whether that was `measures` or a meter's metric. */
export function stateOf(ledger: Ledger, device: string, channel: Channel, measures: string | undefined): ChannelState {
  const before = channelStatesIn(ledger).get(`${device}:${channel.key}`);
  const choice = choiceFor(channel, measures);
  const placed = placementOf(channel, choice);
  const isAssumed = choice === undefined && !channel.isFixed;
  const isSettled = showsDirection(channel, placed.role);
  const anew = { ...placed, choice, isAssumed, isSettled, labelledAs: before?.labelledAs };
  if (!before) return anew;
  if (before.choice !== choice) {
    const keepsDirection = before.role === placed.role && before.isSettled && !factsOf(placed.role).opposite;
    return keepsDirection ? { ...before, choice, isAssumed } : anew;
  }
  const metric = ledger.meters.withOrigin(`${device}:${channel.key}:${mainDirection(before)}`)?.metric;
  if (metric && before.labelledAs?.role === before.role && metric !== factsOf(before.role).main[0])
    return { ...before, ...placementByMetric(metric, before), isAssumed: false, isSettled: true };
  return !before.isSettled && isSettled ? anew : before;
}
