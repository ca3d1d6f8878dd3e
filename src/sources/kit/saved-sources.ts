import { slugOf } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import { HOUR } from '../../metering/time.ts';
import { type FormField, listForm } from '../../options/form.ts';
import { entriesOf } from '../../options/lists.ts';
import type { Status } from '../../runtime/health.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { oneAtATime } from '../../runtime/one-at-a-time.ts';
import { messageOf, type Probe } from '../../runtime/runtime.ts';
import type { Services } from '../../services.ts';
import { addressOf, type Changes, withKeptSecrets } from './kept-secrets.ts';
import { probesOf, type SourceType } from './source-type.ts';
import { parseSource, type Sources, typeNamed } from './sources.ts';
import { type GivenSettings, readSourcesFile, type SavedSource, writeSourcesFile } from './sources-file.ts';

/** A source as its owner sees it, wherever it was set. `settings` has its secrets. */
export interface ListedSource {
  id: string;
  type: string;
  setIn: 'dashboard' | 'options';
  isPaused: boolean;
  settings: object;
  /** None for a type that this version does not know. */
  fields: FormField[];
  statuses: Status[];
  /** The names under which its meters know it, also while it is paused. */
  healthIds: string[];
  /** Why a saved source could not be started. */
  problem?: string;
}

/** How long a device's login waits for the source to be saved. */
const PAIRING_LIFE = HOUR;
const UNREADABLE =
  'sources.json in the data folder is damaged, so the sources added in the dashboard are not running. Add them again: their meters are kept.';

const fieldsOf = (type: SourceType<object, never>): FormField[] => listForm(type).fields ?? [];
const isSameId = (a: string, b: string): boolean => slugOf(a) === slugOf(b);

/** The sources that the owner adds in the dashboard: kept in the data folder, and run beside those of the options. */
export class SavedSources<Needs = never> {
  private saved: SavedSource[] = [];
  private readonly problems = new Map<SavedSource, string>();
  /** Logins that devices have handed out, by type and address. They never reach the browser. */
  private readonly pairings = new Map<string, { login: GivenSettings; at: number }>();
  private readonly inTurn = oneAtATime();
  private isFileLost = false;
  /** In health only while something saved cannot be started. */
  private status: Status | undefined;

  constructor(
    readonly sources: Sources<Needs>,
    private readonly services: Pick<Services, 'folder' | 'options' | 'runtime' | 'health'>,
  ) {}

  /** Adds the saved sources to those that run. One that cannot be started is named in health, and stops no other. */
  async load(): Promise<void> {
    const { sources, damage } = readSourcesFile(this.services.folder);
    if (damage === 'mended') this.services.runtime.log.warn('sources.json is damaged, so its copy is used.');
    this.isFileLost = damage === 'lost';
    this.saved = sources;
    for (const source of sources)
      await this.apply(source).catch((error) => this.problems.set(source, messageOf(error)));
    this.report();
  }

  /** Those of the dashboard first. */
  list(): ListedSource[] {
    const inOptions = this.sources.types.flatMap((type) =>
      entriesOf(this.services.options, type).map((settings) => this.describe(type.type, settings, undefined)),
    );
    const saved = this.saved.map((source) => this.describe(source.type, { ...source.settings, id: source.id }, source));
    return [...saved, ...inOptions];
  }

  require(id: string): ListedSource {
    const source = this.list().find((other) => isSameId(other.id, id));
    if (!source) throw new RequestError(`There is no source "${id}".`, 'id', 'not_found');
    return source;
  }

  /** The settings that a request stands for, with the secrets that it leaves out because they are known here. */
  complete(id: string, typeName: string, changes: Changes): GivenSettings {
    const type = typeNamed(this.sources.types, typeName);
    const fields = fieldsOf(type);
    const saved = this.find(id);
    const paired = this.pairings.get(this.pairingKey(type, changes as GivenSettings));
    const login = paired && this.services.runtime.now() - paired.at < PAIRING_LIFE ? paired.login : {};
    return withKeptSecrets(
      type,
      fields,
      { ...changes, ...login },
      saved?.type === typeName ? saved.settings : undefined,
    );
  }

  /** Adds or changes a source, and starts it unless it is paused. A refusal changes nothing. */
  put(id: string, type: string, changes: Changes, isPaused?: boolean): Promise<ListedSource> {
    return this.inTurn(async () => {
      const before = this.find(id);
      const settings = this.complete(id, type, changes);
      if (!before && this.list().some((other) => isSameId(other.id, id))) throw setInOptions(id);
      if (before && before.type !== type) {
        const message = `type: "${before.id}" is a source of the type ${before.type}. Remove it first, or choose another name.`;
        throw new RequestError(message, 'type', 'conflict');
      }
      const paused = isPaused ?? before?.paused ?? false;
      // Sources keep their progress under the id as it was first spelled.
      await this.replace(before, { id: before?.id ?? id, type, paused, settings });
      this.pairings.delete(this.pairingKey(typeNamed(this.sources.types, type), settings));
      return this.require(id);
    });
  }

  setPaused(id: string, paused: boolean): Promise<ListedSource> {
    return this.inTurn(async () => {
      const before = this.requireSaved(id);
      if (before.paused !== paused) await this.replace(before, { ...before, paused });
      return this.require(id);
    });
  }

  /** Stops a source and forgets its secrets. Its meters stay. */
  remove(id: string): Promise<void> {
    return this.inTurn(async () => {
      const before = this.requireSaved(id);
      const isRunning = this.isRunning(before);
      this.save(this.saved.filter((other) => other !== before));
      if (isRunning) await this.sources.remove(before.type, before.id);
    });
  }

  /** Asks a device once for a login, which the next `put` for that address gets. Returns whether it gave one. */
  async pair(id: string, typeName: string, changes: Changes, signal: AbortSignal): Promise<boolean> {
    const given = this.complete(id, typeName, changes);
    const { type, settings } = this.sources.parse(typeName, { ...given, id });
    const driver = await type.load();
    if (!driver.pair) throw new RequestError(`type: a ${type.title} source needs no pairing`, 'type');
    const login = await driver.pair(settings, { ...this.sources.probeContext(), connection: type.title, signal });
    if (!login) return false;
    // This also has the log conceal it.
    this.sources.parse(typeName, { ...given, ...login, id });
    this.pairings.set(this.pairingKey(type, given), { login, at: this.services.runtime.now() });
    return true;
  }

  private async replace(before: SavedSource | undefined, source: SavedSource): Promise<void> {
    const wasRunning = before !== undefined && this.isRunning(before);
    await this.apply(source);
    try {
      this.save(before ? this.saved.map((other) => (other === before ? source : other)) : [...this.saved, source]);
    } catch (error) {
      await this.apply(before && wasRunning ? before : { ...source, paused: true });
      throw error;
    }
  }

  /** Makes what runs agree with a saved source. */
  private async apply({ id, type, paused, settings }: SavedSource): Promise<void> {
    const source = this.sources.parse(type, { ...settings, id });
    if (entriesOf(this.services.options, source.type).some((other) => isSameId(other.id, id))) throw setInOptions(id);
    if (!paused) await this.sources.put(type, { ...settings, id });
    else if (this.sources.isRunning(type, id)) await this.sources.remove(type, id);
  }

  private save(sources: SavedSource[]): void {
    writeSourcesFile(this.services.folder, sources);
    this.saved = sources;
    this.isFileLost = false;
    for (const source of this.problems.keys()) if (!sources.includes(source)) this.problems.delete(source);
    this.report();
  }

  private report(): void {
    const { health } = this.services;
    const problems = [...this.problems].map(([{ id }, problem]) => `"${id}" cannot be started (${problem}).`);
    if (this.isFileLost || problems.length > 0) {
      const message = this.isFileLost ? UNREADABLE : `${problems.join(' ')} Edit or remove it under Sources.`;
      this.status ??= health.output('Saved sources');
      this.status.fail(new IntegrationError(message, 'needs_attention'));
    } else if (this.status) {
      health.remove(this.status);
      this.status = undefined;
    }
  }

  private describe(typeName: string, settings: { id: string }, saved: SavedSource | undefined): ListedSource {
    const { id } = settings;
    const type = this.sources.types.find((candidate) => candidate.type === typeName);
    const problem = saved && this.problems.get(saved);
    const statuses = problem ? [] : this.sources.statusesOf(typeName, id);
    const parsed = type?.schema.safeParse(settings).data;
    const titles = type ? [type.title, ...((parsed && type.connections?.(parsed)) ?? [])] : [];
    return {
      id,
      type: typeName,
      setIn: saved ? 'dashboard' : 'options',
      isPaused: saved?.paused ?? false,
      settings: type ? { ...parsed, ...settings } : { id },
      fields: type ? fieldsOf(type) : [],
      statuses,
      healthIds: [...statuses.map((status) => status.id), ...titles.map((title) => slugOf(`${title} ${id}`))],
      problem,
    };
  }

  private isRunning(source: SavedSource): boolean {
    return !source.paused && !this.problems.has(source);
  }

  private pairingKey(type: SourceType<object, Needs>, settings: GivenSettings): string {
    return `${type.type} ${addressOf(type, fieldsOf(type), settings)}`;
  }

  private find(id: string): SavedSource | undefined {
    return this.saved.find((source) => isSameId(source.id, id));
  }

  private requireSaved(id: string): SavedSource {
    const source = this.find(id);
    if (!source) throw setInOptions(this.require(id).id);
    return source;
  }
}

function setInOptions(id: string): RequestError {
  const message = `A source "${id}" is set in the options. Change or remove it there, or choose another name.`;
  return new RequestError(message, 'id', 'conflict');
}

/** The connections of the saved sources that are not paused. It needs no hub. */
export function savedProbes<Needs>(
  types: readonly SourceType<object, Needs>[],
  setup: Pick<Services, 'options' | 'runtime' | 'supervisor' | 'folder'>,
): Probe[] {
  const failing = (name: string, message: string): Probe[] => [
    { name, run: () => Promise.reject(new IntegrationError(message, 'needs_attention')) },
  ];
  const { sources, damage } = readSourcesFile(setup.folder);
  if (damage === 'lost') return failing('Saved sources', UNREADABLE);
  return sources
    .filter(({ paused }) => !paused)
    .flatMap(({ id, type: typeName, settings: given }) => {
      try {
        const { type, settings } = parseSource(typeNamed(types, typeName), { ...given, id }, setup.runtime.log);
        return probesOf(type, settings, setup);
      } catch (error) {
        return failing(`Source "${id}"`, messageOf(error));
      }
    });
}
