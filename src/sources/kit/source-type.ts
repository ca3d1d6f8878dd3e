import type { SourceContext } from '../../context.ts';
import type { Meter } from '../../metering/meter.ts';
import type { OptionList } from '../../options/lists.ts';
import type { Options } from '../../options/schema.ts';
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
