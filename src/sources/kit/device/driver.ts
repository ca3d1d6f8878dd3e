import { IntegrationError } from '../../../runtime/integration-error.ts';
import type { Driver, FoundChannel, ProbeContext } from '../source-type.ts';
import { inMemory } from '../stored.ts';
import { deviceOriginOf, stateOf } from './channel-states.ts';
import type { Channel, DeviceKind, DeviceSettings, Snapshot } from './device.ts';
import { DeviceSource, readDevice } from './device-source.ts';
import { choiceFor, choiceOf, factsOf, placementOf, unknownKeys } from './roles.ts';

/** The driver of a kind of device. Its client says what the device shows; all else is the same for each. */
export function deviceDriver<Settings extends DeviceSettings>(
  kind: DeviceKind<Settings>,
): Required<Pick<Driver<Settings, object>, 'createTasks' | 'probe' | 'channels'>> {
  const look = (settings: Settings, { runtime, signal }: ProbeContext): Promise<Snapshot> =>
    readDevice(kind.connect(settings, runtime, inMemory()), true, signal);
  return {
    createTasks: (settings, context) => [new DeviceSource(kind, settings, context)],

    async probe(settings, context): Promise<string> {
      const { model, channels, registers = [], notes = [] } = await look(settings, context);
      const [unknown] = unknownKeys(channels, settings.measures);
      if (unknown) throw new IntegrationError(unknown, 'needs_attention');
      const found = [
        ...channels.map((channel) => describeChannel(channel, settings)),
        ...registers.map(({ name, value, unit }) => `${name} ${Number(value.toPrecision(12))} ${unit}`),
      ];
      return [`${kind.title} ${model}: ${found.join('; ')}.`, ...notes].join(' ');
    },

    async channels(settings, context, ledger): Promise<FoundChannel[]> {
      const snapshot = await look(settings, context);
      const origin = deviceOriginOf(kind.title, snapshot, settings);
      return snapshot.channels
        .filter(({ isFixed }) => !isFixed)
        .map((channel) => {
          const { key, name, power } = channel;
          return { key, name, power, measures: choiceOf(stateOf(ledger, origin, channel, settings.measures)) };
        });
    },
  };
}

function describeChannel(channel: Channel, { measures }: DeviceSettings): string {
  const { key, name, power, isFixed } = channel;
  const choice = choiceFor(channel, measures);
  const { words } = factsOf(placementOf(channel, choice).role);
  const present = power === undefined ? '' : ` ${Math.round(power)} W`;
  return `${name ?? key}${present}${isFixed && !choice ? '' : `, ${choice ? 'on' : 'taken for'} ${words}`}`;
}
