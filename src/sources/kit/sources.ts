import type { SourceContext } from '../../context.ts';
import { type Meter, slugOf } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import { listForm } from '../../options/form.ts';
import { areAlike, entriesOf } from '../../options/lists.ts';
import { withoutBlanks } from '../../options/load.ts';
import { reportStopped } from '../../options/report.ts';
import { secretsIn } from '../../options/secrets.ts';
import type { Status } from '../../runtime/health.ts';
import type { Logger } from '../../runtime/logger.ts';
import { oneAtATime } from '../../runtime/one-at-a-time.ts';
import { Poller } from '../../runtime/poller.ts';
import { messageOf, type Part, type Probe } from '../../runtime/runtime.ts';
import { parseInput } from '../../runtime/validation.ts';
import type { Services } from '../../services.ts';
import { type Driver, type ProbeContext, probesOf, type SourceTask, type SourceType } from './source-type.ts';

/** One configured source. Its id is unique among those of its type. */
export interface Source<Needs> {
  type: SourceType<object, Needs>;
  settings: { id: string };
}

interface Running<Needs> extends Source<Needs> {
  driver: Driver<{ id: string }, Needs>;
  pollers: Map<SourceTask, Poller>;
}

/** The sources that run. They can be added, changed and removed at any time; health, and so MQTT, follows. */
export class Sources<Needs = never> implements Part {
  private readonly running = new Map<string, Running<Needs>>();
  private readonly instances = new Map<unknown, unknown>();
  private isStarted = false;
  /** Changes wait for each other, so that no source ever runs twice. */
  private readonly inTurn = oneAtATime();

  constructor(
    readonly types: readonly SourceType<object, Needs>[],
    private readonly context: SourceContext & Pick<Services, 'options' | 'supervisor'>,
    private readonly features: Needs,
  ) {}

  /** Adds the sources in the options. Call it before the outputs start, or MQTT would take those for gone. */
  async addFromOptions(): Promise<void> {
    for (const type of this.types) {
      for (const settings of entriesOf(this.context.options, type)) {
        try {
          this.create({ type, settings }, await type.load());
        } catch (error) {
          const reason = `it cannot be started. ${messageOf(error)}`;
          reportStopped({ title: type.title, id: settings.id, reason }, this.context.health);
        }
      }
    }
  }

  start(): void {
    this.isStarted = true;
    for (const { pollers } of this.running.values()) for (const poller of pollers.values()) poller.start();
  }

  stop(): Promise<void> {
    return this.inTurn(async () => {
      this.isStarted = false;
      await Promise.all([...this.running.values()].map((source) => this.halt(source)));
      this.running.clear();
    });
  }

  list(): Source<Needs>[] {
    return [...this.running.values()].map(({ type, settings }) => ({ type, settings }));
  }

  tasks(): SourceTask[] {
    return [...this.running.values()].flatMap(({ pollers }) => [...pollers.keys()]);
  }

  shared<Instance>(kind: new (context: SourceContext) => Instance): Instance {
    if (!this.instances.has(kind)) this.instances.set(kind, new kind(this.context));
    return this.instances.get(kind) as Instance;
  }

  /** Has the source of a meter look for new data now, if it can. */
  refresh(meter: Meter): void {
    for (const { pollers } of this.running.values())
      for (const [task, poller] of pollers) if (task.refresh?.(meter)) poller.wake();
  }

  /** The connections that a source would have with these settings, ready to be tried. */
  probes(typeName: string, given: unknown): Probe[] {
    const { type, settings } = this.parse(typeName, given);
    return probesOf(type, settings, this.probeContext());
  }

  probeContext(): Omit<ProbeContext, 'connection' | 'signal'> {
    return { ...this.context, ...this.features };
  }

  /** The entries in health of a source that runs. */
  statusesOf(typeName: string, id: string): Status[] {
    return [...(this.running.get(keyOf(typeName, id))?.pollers.keys() ?? [])].map(({ status }) => status);
  }

  isRunning(typeName: string, id: string): boolean {
    return this.running.has(keyOf(typeName, id));
  }

  /** Starts a source, in place of the one of that type and id if there is one. A refusal leaves that one running. */
  put(typeName: string, given: unknown): Promise<Source<Needs>> {
    return this.inTurn(async () => {
      const source = this.parse(typeName, given);
      const before = this.running.get(keyOf(typeName, source.settings.id));
      this.checkUnique(source, before);
      const driver = await source.type.load();
      if (before) await this.halt(before);
      // Nothing is awaited from here on, so MQTT never sees the source missing, and Home Assistant keeps its entities.
      if (before) this.forget(before);
      try {
        this.create(source, driver);
      } catch (error) {
        if (before) this.create(before, before.driver);
        throw error;
      }
      return source;
    });
  }

  /** Stops a source. Its meters and its progress stay, so it goes on where it was if it is started again. */
  remove(typeName: string, id: string): Promise<void> {
    return this.inTurn(async () => {
      const source = this.running.get(keyOf(typeName, id));
      if (!source) throw new RequestError(`There is no ${typeName} source "${id}".`, 'id', 'not_found');
      await this.halt(source);
      this.forget(source);
      this.running.delete(keyOf(typeName, id));
    });
  }

  parse(typeName: string, given: unknown): Source<Needs> {
    return parseSource(typeNamed(this.types, typeName), given, this.context.runtime.log);
  }

  private checkUnique({ type, settings }: Source<Needs>, replaced: Running<Needs> | undefined): void {
    const others = [...this.running.values()].filter((other) => other.type === type && other !== replaced);
    for (const field of type.unique ?? []) {
      const twin = others.find((other) => areAlike(other.settings, settings, field));
      if (twin) throw new RequestError(`${field}: is the same as that of "${twin.settings.id}"`, field, 'conflict');
    }
  }

  private create({ type, settings }: Source<Needs>, driver: Running<Needs>['driver']): void {
    const { health } = this.context;
    const known = health.list();
    let tasks: SourceTask[];
    try {
      tasks = driver.createTasks(settings, { ...this.context, ...this.features, sources: this });
    } catch (error) {
      for (const status of health.list()) if (!known.includes(status)) health.remove(status);
      throw error;
    }
    const pollers = new Map(tasks.map((task) => [task, new Poller(task)]));
    this.running.set(keyOf(type.type, settings.id), { type, settings, driver, pollers });
    if (this.isStarted) for (const poller of pollers.values()) poller.start();
  }

  /** Waits until its last round has ended and what it held back is stored. */
  private async halt({ pollers }: Running<Needs>): Promise<void> {
    const warn = (error: unknown): void => this.context.runtime.log.warn(`While stopping: ${messageOf(error)}`);
    await Promise.all([...pollers.values()].map((poller) => poller.stop().catch(warn)));
  }

  /** Takes a halted source out of health, and what it last reported out of the live view. */
  private forget({ pollers }: Running<Needs>): void {
    const { health, ledger, live } = this.context;
    for (const { status } of pollers.keys()) {
      health.remove(status);
      for (const meter of ledger.meters.list()) if (meter.source === status.id) live.forget(meter);
    }
  }
}

function keyOf(type: string, id: string): string {
  return `${type}/${slugOf(id)}`;
}

export function typeNamed<Needs>(types: readonly SourceType<object, Needs>[], name: string): SourceType<object, Needs> {
  const type = types.find((candidate) => candidate.type === name);
  if (!type) throw new RequestError(`type: expected one of ${types.map((each) => each.type).join(', ')}`, 'type');
  return type;
}

/** Checks a source's settings, and has the log conceal their secrets. */
export function parseSource<Needs>(type: SourceType<object, Needs>, given: unknown, log: Logger): Source<Needs> {
  const entry: { id?: string } = parseInput(type.schema, withoutBlanks(given));
  for (const secret of secretsIn(entry, listForm(type).fields)) log.conceal(secret);
  return { type, settings: { ...entry, id: entry.id ?? type.defaultId } };
}
