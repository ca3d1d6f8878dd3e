import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Core } from '../../../homeassistant/core.ts';
import {
  type Preferences,
  placementsIn,
  preferences,
  ROLES,
  readPreferences,
  savePreferences,
} from '../../../homeassistant/energy-preferences.ts';
import { CommandRefused } from '../../../homeassistant/wire.ts';
import type { Settings } from '../../../ledger/settings.ts';
import type { Meter } from '../../../metering/meter.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { oneAtATime } from '../../../runtime/one-at-a-time.ts';
import { ownEntities, readRegistry } from '../../../sources/homeassistant/catalogue.ts';
import { statisticIdOf } from '../statistics/series.ts';
import { type Candidate, type CandidateParts, listCandidates } from './candidates.ts';
import { addDevices, missingDevices } from './devices.ts';
import { removeRow } from './edits.ts';
import { type Choice, costFor, type PlanItem, planEnergy } from './plan.ts';
import { followCost, joinSwaps, placeOfSwap, type Swap, storedSwap, swapOut, widenSwap } from './swaps.ts';
import { type Replacement, switchRows } from './switch-plan.ts';

/** What it takes to put the dashboard back. It is kept from the first swap until then. */
type Undo = z.output<typeof storedUndo>;
const storedUndo = z.object({
  original: preferences,
  /** The dashboard as Meterhouse left it. Absent once the owner has edited it. */
  saved: preferences.optional(),
  swaps: z.array(storedSwap),
});

interface SetUp {
  saved: boolean;
  items: PlanItem[];
  /** The ids of the devices that the dashboard lacks. */
  devices: string[];
}

export interface SwitchState {
  /** What switching would do now. */
  due: Replacement[];
  /** The swaps that are on the dashboard. */
  done: Swap[];
  /** The dashboard has been edited since the switch. */
  isEdited: boolean;
  /** The meters whose statistics are on it. */
  shown: Meter[];
}

/** Every change that Meterhouse makes to Home Assistant's Energy dashboard, one at a time. */
export class EnergyDashboard {
  private readonly undo: Settings<Undo>;
  private readonly inTurn = oneAtATime();

  constructor(
    private readonly core: Core,
    private readonly parts: CandidateParts,
  ) {
    this.undo = parts.ledger.settings('homeassistant/energy', storedUndo);
  }

  /** As far as is known without asking Home Assistant. */
  get swaps(): Swap[] {
    return this.undo.get('undo')?.swaps ?? [];
  }

  /** Resolves once no change is under way. */
  async settled(): Promise<void> {
    await this.inTurn(async () => {});
  }

  /** The preferences with their own rows where ours have taken their place. */
  original(present: Preferences): Preferences {
    const all = structuredClone(present);
    for (const swap of this.swaps) swapOut(all, this.facts().version, swap);
    return all;
  }

  /** Puts the meters on the dashboard, or with `isTrial` only says what that would do. */
  async setUp(choice: Choice, isTrial: boolean): Promise<SetUp> {
    const candidates = await this.candidates();
    const change = (all: Preferences, swaps: Swap[]): SetUp => {
      const swapped = swaps.filter((swap) => placeOfSwap(all, swap)).map(({ statistic }) => statistic);
      const { items, sources, swaps: made } = planEnergy(all.energy_sources, candidates, this.facts(), choice);
      for (const item of items) item.replaces ||= swapped.includes(item.statistic_id);
      all.energy_sources = sources;
      swaps.push(...made);
      const hasDevices = addDevices(all, candidates, choice.devices ?? []);
      const saved = !isTrial && (hasDevices || items.some(({ outcome }) => outcome === 'add' || outcome === 'update'));
      return { saved, items, devices: missingDevices(all, candidates).map(({ meter }) => meter.id) };
    };
    return isTrial ? change(await readPreferences(this.core), this.swaps) : this.edit(change);
  }

  async state(): Promise<SwitchState> {
    const candidates = await this.candidates();
    await this.settled();
    const present = await readPreferences(this.core);
    const undo = this.undo.get('undo');
    const done = undo?.swaps.filter((swap) => placeOfSwap(present, swap)) ?? [];
    const isEdited = done.length > 0 && !isDeepStrictEqual(present, undo?.saved);
    const ids = placementsIn(present).map(({ statistic }) => statistic);
    const shown = this.parts.ledger.meters.list().filter((meter) => ids.includes(statisticIdOf(meter)));
    return { due: switchRows(structuredClone(present), this.kept(candidates), this.facts()), done, isEdited, shown };
  }

  /** Replaces the dashboard's rows with our meters' statistics. */
  async switchOver(): Promise<void> {
    const candidates = await this.candidates();
    await this.edit((all, swaps) =>
      swaps.push(...switchRows(all, this.kept(candidates), this.facts()).map(({ swap }) => swap)),
    );
  }

  /**
   * Restores the dashboard exactly as it was. If it has been edited since, only our rows are exchanged for the ones
   * that they replaced, unless the edits are to be discarded. True if the result is the original.
   */
  putBack(discardsEdits: boolean): Promise<boolean> {
    return this.inTurn(async () => {
      const undo = this.undo.get('undo');
      if (!undo)
        throw new RequestError('Meterhouse has replaced no rows of the Energy dashboard.', undefined, 'conflict');
      const present = await readPreferences(this.core);
      const isExact = discardsEdits || isDeepStrictEqual(present, undo.saved);
      if (
        isExact &&
        hasOldGrid(undo.original) &&
        present.energy_sources.some(({ type, flow_from }) => type === 'grid' && !flow_from)
      ) {
        const cause = 'An update of Home Assistant has changed the form of these settings since.';
        throw new RequestError(`${cause} Put the rows back and keep the edits.`, 'discard_edits', 'conflict');
      }
      await savePreferences(this.core, present, isExact ? undo.original : this.original(present));
      this.undo.delete('undo');
      return isExact;
    });
  }

  /**
   * Keeps the swaps true to their meters. One that lacks a meter, a register or a sensor gives its rows their place back,
   * and is returned. One that has gained a register or a sensor replaces that one's row too. All follow their costs.
   */
  async mend(): Promise<Swap[]> {
    if (this.swaps.length === 0) return [];
    const { ledger, sensors } = this.parts;
    const candidates = listCandidates(this.parts, [], true);
    const candidateOf = ({ meters: [key] }: Swap): Candidate | undefined =>
      candidates.find(({ meter }) => meter.key === key);
    const isSound = (swap: Swap): boolean => {
      const { meter, parts = [] } = candidateOf(swap) ?? {};
      const present = meter ? [meter, ...parts, ledger.meters.importSideOf(meter) ?? meter] : [];
      return swap.meters.every((key) => present.some((one) => one.key === key && !sensors.isReleased(one)));
    };
    const costOf = (swap: Swap): string | undefined =>
      costFor(candidateOf(swap) ?? {}, swap.role, this.facts().currency);
    const hasGrown = (swap: Swap): boolean =>
      candidateOf(swap)?.duplicates.some((id) => !swap.covers.includes(id)) === true;
    if (this.swaps.every((swap) => isSound(swap) && !hasGrown(swap) && swap.cost === costOf(swap))) return [];
    return this.edit((all, swaps) => {
      const broken = swaps.filter((swap) => !isSound(swap));
      for (const swap of broken) swapOut(all, this.facts().version, swap);
      for (const swap of swaps.filter(isSound)) {
        followCost(all, swap, costOf(swap));
        const candidate = candidateOf(swap);
        if (candidate && hasGrown(swap)) widenSwap(all, swap, candidate);
      }
      return broken;
    });
  }

  /** Takes a statistic that is about to be deleted off the dashboard. True if it was a row there. */
  withdraw(id: string): Promise<boolean> {
    return this.edit((all, swaps, original) => {
      const wasRow = placementsIn(all).some(({ statistic }) => statistic === id);
      for (const swap of swaps) {
        if (swap.statistic === id) swapOut(all, this.facts().version, swap);
        else if (swap.cost === id) followCost(all, swap, undefined);
      }
      for (const dashboard of [all, original]) forget(dashboard, id);
      for (const swap of swaps) swap.rows = swap.rows.filter(({ statistic }) => statistic !== id);
      return wasRow;
    });
  }

  private async candidates(): Promise<Candidate[]> {
    return listCandidates(this.parts, ownEntities(await readRegistry(this.core)));
  }

  /** Without the meters whose sensor is no longer followed, or whose history cannot be read or sent. */
  private kept(candidates: readonly Candidate[]): Candidate[] {
    const { sensors, statistics } = this.parts;
    const faulty = [
      ...sensors.list().flatMap(({ meter, pastFault, hasPast }) => (pastFault && !hasPast ? meter.key : [])),
      ...statistics.progress().flatMap(({ series, problem }) => (problem ? series.meter.key : [])),
    ];
    const isKeptUp = (meter: Meter): boolean => !sensors.isReleased(meter) && !faulty.includes(meter.key);
    return candidates.filter(({ meter, parts = [] }) => [meter, ...parts].every(isKeptUp));
  }

  private facts(): { version: string; currency?: string | null } {
    return { version: '', ...this.core.settings };
  }

  /** Reads, changes and saves at once, since saving overwrites whatever the owner has changed in between. */
  private edit<Result>(change: (all: Preferences, swaps: Swap[], original: Preferences) => Result): Promise<Result> {
    return this.inTurn(async () => {
      const present = await readPreferences(this.core);
      const before = this.undo.get('undo');
      const swaps = structuredClone(before?.swaps.filter((swap) => placeOfSwap(present, swap)) ?? []);
      const earlier = swaps.length > 0 ? before : undefined;
      const [all, original] = [present, earlier?.original ?? present].map((one) => structuredClone(one));
      const isUnedited = !earlier || isDeepStrictEqual(present, earlier.saved);
      const result = change(all, swaps, original);
      const joined = joinSwaps(swaps, original);
      const keep = (saved: Preferences, kept: Swap[]): void => {
        if (kept.length === 0) this.undo.delete('undo');
        else this.undo.set('undo', { original, saved: isUnedited ? saved : undefined, swaps: kept });
      };
      // On disk first: if the answer is lost, the way back is not.
      keep(all, joined);
      try {
        const saved = await savePreferences(this.core, present, all);
        keep(
          saved,
          joined.filter((swap) => placeOfSwap(all, swap)),
        );
      } catch (error) {
        if (error instanceof CommandRefused) keep(present, earlier?.swaps ?? []);
        throw error;
      }
      return result;
    });
  }
}

function hasOldGrid({ energy_sources }: Preferences): boolean {
  return energy_sources.some(({ flow_from }) => flow_from);
}

/** Leaves no mention of one of our statistics. */
function forget(all: Preferences, id: string): void {
  for (const row of placementsIn(all)) {
    const { costKey } = ROLES[row.role];
    if (row.statistic === id) removeRow(all, row);
    else if (costKey && row.cost === id) row.entry[costKey] = null;
  }
}
