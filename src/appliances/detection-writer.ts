import { z } from 'zod';
import { LIVE_WINDOW } from '../ledger/live-totals.ts';
import { MINUTE, overlaps, type Span } from '../metering/time.ts';
import { type Appliance, type EventFacts, idOf, isOther, storedEventFacts } from './appliance.ts';
import type { Appliances } from './appliances.ts';
import type { DetectionSink } from './detector/catalogue.ts';
import { MEMORY } from './detector/minutes.ts';
import type { Placement, Standing } from './detector/naming.ts';
import type { Profile } from './detector/profiles.ts';
import { KINDS, kindOf, SECOND_FRIDGE } from './kinds.ts';

type Mark = z.infer<typeof storedMark>;
const storedMark = storedEventFacts
  .pick({ id: true, start: true, end: true, status: true, cycleCount: true })
  .extend({ appliance: z.string() });

export type DetectionState = z.infer<typeof storedDetectionState>;
export const storedDetectionState = z.object({
  /** The stored events that are still in progress. */
  shown: z.array(storedMark),
  /** Recent events that were announced and then deleted to be detected again, so that they are not announced twice. */
  announced: z.array(storedMark),
  /** Events up to here come from imported readings. */
  historyUntil: z.number(),
});

/** An event in progress is rewritten only this often, to limit wear on an SD card. */
export const REFRESH = 5 * MINUTE;

/** Writes the detector's results for one meter to the stored appliances and events. */
export class DetectionWriter implements DetectionSink {
  /** The time of the last sample that the detector was given. */
  at = 0;

  constructor(
    private readonly meterKey: number,
    private readonly appliances: Appliances,
    readonly state: DetectionState = { shown: [], announced: [], historyUntil: 0 },
  ) {}

  describe(found: ReadonlyMap<Profile, Placement>): void {
    const stored = new Map(this.stored().map((each) => [each.id, each]));
    for (const [profile, placement] of found) {
      const appliance = this.describeOne(profile, placement, stored.get(profile.id));
      if (appliance.mergedInto || this.appliances.hostOf(appliance)?.origin === 'submeter') continue;
      const { partOf } = placement;
      const isKept = appliance.namedBy === 'owner';
      this.appliances.place(appliance, isKept ? undefined : partOf === 'other' ? this.other().id : partOf?.id);
    }
  }

  record({ id: appliance }: Profile, event: EventFacts): void {
    const { state } = this;
    state.shown = state.shown.filter((mark) => !isMarkOf(mark, appliance, event));
    const isHistory =
      event.end <= state.historyUntil ||
      state.announced.some((mark) => mark.appliance === appliance && overlaps(mark, event));
    this.appliances.record(appliance, event, { isHistory, knownAt: Math.min(this.at, event.end + MEMORY) });
  }

  standingOf({ id, waiting }: Profile): Standing {
    const appliance = waiting ? undefined : this.appliances.get(id);
    if (!appliance) return { isKept: false };
    const host = this.appliances.hostOf(appliance);
    const isMerged = appliance.id !== id;
    const isNamed = appliance.namedBy === 'owner';
    const kind = kindOf(appliance);
    return {
      kind: isNamed ? kind : undefined,
      isKept:
        isMerged ||
        isNamed ||
        appliance.placedBy === 'owner' ||
        this.appliances.stored().some(({ mergedInto }) => mergedInto === id),
      isHidden: isMerged || host?.origin === 'submeter',
      guessed: isMerged || isNamed ? undefined : kind,
      wasListed: !host,
    };
  }

  drop({ id }: Profile): void {
    const appliance = this.appliances.get(id);
    if (appliance) this.appliances.retire(appliance, this.other());
  }

  /** Stores these as the events in progress, and deletes any other event in progress. */
  show(previews: readonly { profile: Profile; event: EventFacts }[]): void {
    const before = this.state.shown;
    for (const mark of before)
      if (!previews.some(({ profile, event }) => isMarkOf(mark, profile.id, event)))
        this.appliances.withdraw(mark.appliance, mark);
    this.state.shown = previews
      .filter(({ profile }) => this.appliances.get(profile.id))
      .map(({ profile, event }) => {
        const mark = before.find((each) => isMarkOf(each, profile.id, event));
        const isAlike = mark?.status === event.status && mark.cycleCount === event.cycleCount;
        if (isAlike && event.end - mark.end < REFRESH) return mark;
        this.appliances.record(profile.id, event);
        return markOf(profile.id, event);
      });
  }

  /** Deletes the events that start in a span, before its samples are analysed again. */
  clear(span: Span, now: number): void {
    const { announced } = this.state;
    for (const { id } of this.stored())
      for (const event of this.appliances.recorded(id, span).filter(({ start }) => start >= span.start)) {
        this.appliances.withdraw(id, event);
        if (event.status === 'complete') announced.push(markOf(id, event));
      }
    this.state.announced = announced.filter(({ end }) => end > now - LIVE_WINDOW - MEMORY);
    this.state.shown = this.state.shown.filter(({ start }) => start < span.start || start >= span.end);
  }

  /** Small changes are not written, to limit wear on an SD card. */
  private describeOne(profile: Profile, { guess, isSecond }: Placement, known: Appliance | undefined): Appliance {
    const { kind = 'unidentified', confidence } = guess ?? {};
    const [name, usualLabel] = KINDS[kind];
    const label = isSecond && kind === 'refrigerator' ? SECOND_FRIDGE : usualLabel;
    const power = Math.round(profile.power);
    const isGuessAlike =
      known?.namedBy === 'owner' ||
      (known?.kind === kind && known.label === label && Math.abs((known.confidence ?? 0) - (confidence ?? 0)) < 0.05);
    if (known && isGuessAlike && Math.abs((known.power ?? 0) - power) < 0.05 * power) return known;
    return this.appliances.describe({ ...this.basics(), id: profile.id, name, kind, label, power, confidence });
  }

  private other(): Appliance {
    const id = this.stored().find(isOther)?.id ?? idOf('other', this.meterKey);
    return this.appliances.describe({ ...this.basics(), id, name: 'unidentified', kind: 'rest', label: 'Other' });
  }

  private basics(): Pick<Appliance, 'meterKey' | 'origin' | 'namedBy' | 'tags'> {
    return { meterKey: this.meterKey, origin: 'detected', namedBy: 'guess', tags: [] };
  }

  private stored(): Appliance[] {
    return this.appliances
      .stored()
      .filter(({ meterKey, origin }) => meterKey === this.meterKey && origin === 'detected');
  }
}

function markOf(appliance: string, { id, start, end, status, cycleCount }: EventFacts): Mark {
  return { appliance, id, start, end, status, cycleCount };
}

function isMarkOf(mark: Mark, appliance: string, { id, start }: EventFacts): boolean {
  return mark.appliance === appliance && mark.id === id && mark.start === start;
}
