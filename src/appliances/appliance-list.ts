import { EventEmitter } from 'node:events';
import { CachedTable } from '../ledger/cached-table.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Meter } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import { type Appliance, type ApplianceEvent, isOther, storedAppliance } from './appliance.ts';
import { KINDS, type Kind, kindOf } from './kinds.ts';

export type Naming = Partial<Pick<Appliance, 'name' | 'label' | 'tags'> & { kind: Kind }>;

/** What a detector or a source knows about an appliance. */
export type ApplianceFacts = Omit<Appliance, 'createdAt' | 'updatedAt' | 'mergedInto' | 'placedBy'> & {
  createdAt?: number;
};

interface AppliancesEvents {
  /** An appliance came, went, or was named or merged. */
  list: [];
  /** An event of the appliance was written or withdrawn. */
  activity: [appliance: Appliance];
  /** An event has just completed. Not emitted for events that are found in older history. */
  finished: [appliance: Appliance, event: ApplianceEvent];
}

/**
 * The appliances of the home, their names, and which belongs to which. The owner's merge makes two into one, and the
 * id of the part then stands for the whole. An appliance that is `partOf` another only shares that one's entry: it still
 * answers for itself, and may get an entry of its own again.
 */
export class ApplianceList {
  readonly events = new EventEmitter<AppliancesEvents>();
  private readonly byId: CachedTable<Appliance>;

  constructor(
    protected readonly ledger: Ledger,
    protected readonly now: () => number,
  ) {
    this.byId = new CachedTable(ledger, 'appliances', storedAppliance);
    ledger.events.on('merging', (meter, successor) => this.dropRepeats(meter, successor));
    ledger.events.on('restored', () => this.events.emit('list'));
  }

  /** What the owner sees, oldest first: one entry for each appliance, then each meter's "Other". */
  entries(): Appliance[] {
    const others = this.stored().filter((each) => isOther(each) && this.partsOf(each).length > 1);
    return [...this.list().filter((each) => !this.hostOf(each)), ...others];
  }

  /** Each that answers for itself, oldest first, with or without an entry. With `meters`, only the appliances of those. */
  list(meters?: readonly Meter[]): Appliance[] {
    return this.stored()
      .filter((each) => !each.mergedInto && !isOther(each))
      .filter(({ meterKey }) => meters?.some(({ key }) => key === meterKey) ?? true)
      .sort((a, b) => a.createdAt - b.createdAt || a.id.localeCompare(b.id));
  }

  /** All of them, merged or not. */
  stored(): Appliance[] {
    return this.byId.all();
  }

  /** By its id, the id that a cloud gave it, or that of an appliance that was merged into it. */
  get(id: string): Appliance | undefined {
    const found = this.byId.get(id) ?? this.stored().find(({ externalId }) => externalId === id);
    return found?.mergedInto ? this.byId.get(found.mergedInto) : found;
  }

  require(id: string): Appliance {
    const appliance = this.get(id);
    if (!appliance) throw new RequestError(`There is no appliance "${id}".`, 'id', 'not_found');
    return appliance;
  }

  /** The appliance in whose entry it is shown, if it has none of its own. */
  hostOf({ id, partOf, mergedInto }: Appliance): Appliance | undefined {
    const host = partOf === undefined || mergedInto ? undefined : this.get(partOf);
    return host?.id === id ? undefined : host;
  }

  /** The appliance whose figures include its events. A submeter's do not, since it has measured the same runs. */
  wholeOf(appliance: Appliance): Appliance {
    const host = this.hostOf(appliance);
    return host && host.origin !== 'submeter' ? host : appliance;
  }

  /** The appliance itself, then those whose events count as its own. */
  partsOf(appliance: Appliance): Appliance[] {
    const { id } = appliance;
    const isPart = (each: Appliance): boolean => each.mergedInto === id || this.wholeOf(each).id === id;
    return [appliance, ...this.stored().filter((each) => each.id !== id && isPart(each))];
  }

  /** Those that are not listed because this submeter measures the same. */
  twinsOf({ id, origin }: Appliance): Appliance[] {
    return origin === 'submeter' ? this.stored().filter((each) => this.hostOf(each)?.id === id) : [];
  }

  /** The owner's choice, which no guess and no source changes afterwards. */
  rename(id: string, naming: Naming): Appliance {
    const before = this.requireSingle(id, 'id');
    const [usualName, usualLabel] = naming.kind ? KINDS[naming.kind] : [];
    if (usualName && naming.name && naming.name !== usualName)
      throw new RequestError(`name: a ${naming.kind} has the name "${usualName}". Give only one of the two.`, 'name');
    const { name = usualName ?? before.name, tags = before.tags } = naming;
    const isAnother = name !== before.name || (naming.kind ?? kindOf(before)) !== kindOf(before);
    // A label that only spelt out the kind goes with that kind.
    const isLabelStale = isAnother && (before.namedBy === 'guess' || before.label === KINDS[kindOf(before)][1]);
    const label = (naming.label ?? (isLabelStale ? '' : before.label)) || (usualLabel ?? '');
    const kind = naming.kind ?? (isAnother ? undefined : before.kind);
    const partOf = this.hostOf(before)?.origin === 'submeter' ? before.partOf : undefined;
    return this.ledger.transaction(() => {
      // The owner has named the entry as it stood, so its parts stay with it.
      for (const part of this.partsOf(before).filter((each) => each !== before && !each.mergedInto))
        this.write({ ...part, mergedInto: before.id, partOf: undefined });
      return this.write({ ...before, name, kind, label, tags, partOf, namedBy: 'owner', confidence: undefined });
    });
  }

  /** Makes one appliance a part of another, with its past and future events. Gives the one that remains. */
  merge(id: string, intoId: string): Appliance {
    const [part, whole] = [this.requireSingle(id, 'id'), this.requireSingle(intoId, 'into')];
    if (part.id === whole.id) throw new RequestError('An appliance cannot be merged into itself.', 'into');
    if (part.origin === 'submeter' || whole.origin === 'submeter')
      throw new RequestError('A submeter is measured exactly, so nothing can be merged with it.', 'into', 'conflict');
    if (part.meterKey !== whole.meterKey || part.origin !== whole.origin)
      throw new RequestError(
        'These come from different meters or sources, so a run could count twice.',
        'into',
        'conflict',
      );
    return this.ledger.transaction(() => {
      for (const each of this.partsOf(part).filter((other) => other.id !== whole.id))
        this.write({ ...each, mergedInto: whole.id, partOf: undefined });
      const merged = this.write(this.wholeOf(whole) === whole ? whole : { ...whole, partOf: undefined });
      const isNameTaken = whole.namedBy === 'guess' && part.namedBy !== 'guess';
      return isNameTaken ? this.rename(whole.id, namingOf(part)) : merged;
    });
  }

  /** The owner says that a submeter measures this appliance. Gives the submeter's, which alone is listed from then on. */
  link(id: string, submeterId: string): Appliance {
    const [twin, submeter] = [this.requireSingle(id, 'id'), this.get(submeterId)];
    if (submeter?.origin !== 'submeter')
      throw new RequestError('to: expected the id of an appliance that has a submeter.', 'to');
    if (twin.origin === 'submeter')
      throw new RequestError(
        'This one has a submeter itself. Say under Home that the two meters are the same.',
        'id',
        'conflict',
      );
    this.write({ ...twin, partOf: submeter.id, placedBy: 'owner' });
    return submeter;
  }

  /** Gives a part an entry of its own, for good. */
  separate(partId: string): Appliance {
    const part = this.byId.get(partId);
    if (!part || (!part.mergedInto && !this.hostOf(part)))
      throw new RequestError(`No appliance "${partId}" is merged into another.`, 'part', 'not_found');
    return this.write({ ...part, mergedInto: undefined, partOf: undefined, placedBy: 'owner' });
  }

  /** Shows an appliance in another's entry, or in its own again. The owner's choice goes before this. */
  place(appliance: Appliance, partOf: string | undefined): void {
    if (appliance.placedBy !== 'owner' && appliance.partOf !== partOf) this.write({ ...appliance, partOf });
  }

  /** Makes an appliance, or refreshes what its detector or source knows. The owner's names and merges stay. */
  describe(facts: ApplianceFacts): Appliance {
    const before = this.byId.get(facts.id);
    if (!before) return this.write({ ...facts, createdAt: facts.createdAt ?? this.now(), updatedAt: 0 });
    const { createdAt, power = before.power } = { ...facts, createdAt: before.createdAt };
    const after = before.namedBy === 'owner' ? { ...before, power } : { ...before, ...facts, createdAt, power };
    const isSame = (Object.keys(after) as (keyof Appliance)[]).every(
      (key) => JSON.stringify(after[key]) === JSON.stringify(before[key]),
    );
    return isSame ? before : this.write(after);
  }

  /** Leaves a load that the detector no longer follows to "Other", so that its id answers and its energy stays. */
  retire(appliance: Appliance, other: Appliance): void {
    this.write({ ...appliance, mergedInto: other.id, partOf: undefined });
  }

  /** Removes appliances with all their events. */
  remove(appliances: readonly Appliance[]): void {
    if (appliances.length === 0) return;
    this.ledger.transaction(() => {
      for (const { id } of appliances) this.byId.delete(id);
      this.ledger.database.after({ commit: () => this.events.emit('list') });
    });
  }

  private requireSingle(id: string, field: string): Appliance {
    const appliance = this.require(id);
    if (isOther(appliance))
      throw new RequestError('"Other" is many small loads. Choose one of its parts instead.', field, 'conflict');
    return appliance;
  }

  /**
   * A meter that comes back from the trash goes through its successor's readings itself, and would find the same
   * appliances again. Those that the owner has named or merged stay, and so do a cloud's.
   */
  private dropRepeats(meter: Meter, successor: Meter): void {
    const ofSubmeter = this.list([meter]).find(({ origin }) => origin === 'submeter');
    for (const appliance of this.list([successor])) {
      const { origin, namedBy } = appliance;
      if (origin === 'submeter' && ofSubmeter && namedBy === 'owner') this.rename(ofSubmeter.id, namingOf(appliance));
      const hasMerges = this.stored().some(({ mergedInto }) => mergedInto === appliance.id);
      if (origin === 'submeter' || (origin !== 'imported' && namedBy !== 'owner' && !hasMerges))
        this.remove([appliance]);
    }
    const others = this.stored().filter((each) => isOther(each) && each.meterKey === successor.key);
    this.remove(others.flatMap((other) => this.partsOf(other)));
  }

  private write(changed: Appliance): Appliance {
    const appliance = { ...changed, updatedAt: this.now() };
    return this.ledger.transaction(() => {
      this.byId.put(appliance);
      this.ledger.database.after({ commit: () => this.events.emit('list') });
      return appliance;
    });
  }
}

function namingOf(appliance: Appliance): Naming {
  const { name, kind, label, tags } = appliance;
  return { name, kind: kind && kindOf(appliance), label, tags };
}
