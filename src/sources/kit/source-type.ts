import type { z } from 'zod';
import type { Home, SourceContext } from '../../context.ts';
import type { Ledger } from '../../ledger/ledger.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Unit } from '../../metering/units.ts';
import type { Broker } from '../../mqtt/broker.ts';
import type { Label } from '../../options/labels.ts';
import type { OptionList } from '../../options/lists.ts';
import type { Options } from '../../options/schema.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Task } from '../../runtime/poller.ts';
import type { Probe, Runtime } from '../../runtime/runtime.ts';
import type { Supervisor } from '../../runtime/supervisor.ts';

/**
 * A kind of source, declared once. The options, config.yaml, translations/, the manual's reference and
 * `meterhouse check` all come from this. `Needs` names the features that it uses, such as `{ costs: Costs }`.
 */
export interface SourceType<Entry = object, Needs = object> extends OptionList<Entry> {
  /** Such as `json`. */
  type: string;
  /** What health and `check` call it. */
  title: string;
  defaultId: string;
  /** What "Add a meter" calls one of them. Without it, the title and the help text of `label`. */
  name?: Label;
  /** The optional fields that its form shows at once. The others are folded away. */
  mainFields?: readonly string[];
  /** The domain of Home Assistant's integration for the same devices. Those with a known address are offered as `host`. */
  integration?: string;
  /** For a source whose driver has `sample`: the settings that this needs. */
  sampleSchema?: z.ZodObject;
  /** It sends usage away, and makes no meter. */
  isOutput?: true;
  /** For a source with several connections, the titles of those that can be tried. */
  connections?(settings: Entry): string[];
  /** Imports its code, which stays out of memory until a source of this kind is used. */
  load(): Promise<Driver<Entry & { id: string }, Needs>>;
}

export interface Driver<Settings, Needs> {
  /** Makes the source's tasks, each with its own entry in health. It does no work yet. */
  createTasks(settings: Settings, context: DriverContext & Needs): SourceTask[];
  /** Tries a connection and stores nothing. Says what it found, or throws why it failed. */
  probe(settings: Settings, context: ProbeContext): Promise<string>;
  /**
   * Asks a device for a login once, after `probe` has thrown `PairingNeeded`. Gives the settings to add, or undefined
   * while the owner has not pressed its button.
   */
  pair?(settings: Settings, context: ProbeContext): Promise<Partial<Settings> | undefined>;
  /** For a source that reads any document: some as they come, so that the owner can pick a value. */
  sample?(settings: Partial<Settings>, context: ProbeContext): Promise<Message[]>;
  /** For a device with the field `measures`: its clamps, plugs or circuits, so that the owner can say what each is on. */
  channels?(settings: Settings, context: ProbeContext, ledger: Ledger): Promise<FoundChannel[]>;
}

export interface FoundChannel {
  key: string;
  name?: string;
  /** In W, as the device shows it. */
  power?: number;
  /** What the owner has said that it measures, or else the default. */
  measures: string;
}

/** A received document, as a list of its values. */
export interface Message {
  topic?: string;
  values: { path: string; text: string; isNumber: boolean; isTime: boolean; unit?: Unit }[];
}

/** The device gives a login only once its button has been pressed. */
export class PairingNeeded extends IntegrationError {
  constructor(message: string) {
    super(message, 'needs_attention');
  }
}

export interface SourceTask extends Task {
  /** A client has asked for a meter's newest data. Returns whether the task feeds that meter, and wants a round now. */
  refresh?(meter: Meter): boolean;
}

export interface DriverContext extends SourceContext {
  options: Options;
  sources: {
    /** The tasks of all sources that run at this moment. */
    tasks(): SourceTask[];
    /** The hub's one instance of a class, for what several sources, or a source and an API, have in common. */
    shared<Instance>(kind: new (context: SourceContext) => Instance): Instance;
  };
}

export interface ProbeContext {
  runtime: Runtime;
  options: Options;
  supervisor: Supervisor | undefined;
  /** What the hub knows of the home, and the broker that it uses. `meterhouse check` has no hub. */
  home?: Home;
  broker?: Broker;
  /** The title of the connection to try. */
  connection: string;
  signal: AbortSignal;
}

/** The connections of one source, ready to be tried. */
export function probesOf<Needs>(
  type: SourceType<object, Needs>,
  settings: { id: string },
  context: Omit<ProbeContext, 'connection' | 'signal'>,
): Probe[] {
  return (type.connections?.(settings) ?? [type.title]).map((connection) => ({
    name: `${connection} "${settings.id}"`,
    run: async (signal) => (await type.load()).probe(settings, { ...context, connection, signal }),
  }));
}
