import { z } from 'zod';
import { LIVE_WINDOW } from '../ledger/live-totals.ts';
import { MINUTE, overlaps, type Span } from '../metering/time.ts';
import { type Appliance, type EventFacts, storedEventFacts } from './appliance.ts';
import type { Appliances } from './appliances.ts';
import type { DetectionSink } from './detector/catalogue.ts';
import { guessName } from './detector/guess.ts';
import { MEMORY } from './detector/minutes.ts';
import type { Profile } from './detector/profiles.ts';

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

  describe(profile: Profile): void {
    const guess = guessName(profile);
    const power = Math.round(profile.power);
    const known = this.stored().find(({ id }) => id === profile.id);
    const isGuessAlike =
      known?.namedBy === 'owner' ||
      (known?.name === guess.name && Math.abs((known.confidence ?? 0) - (guess.confidence ?? 0)) < 0.05);
    if (isGuessAlike && Math.abs((known?.power ?? 0) - power) < 0.05 * power) return;
    const { meterKey } = this;
    this.appliances.describe({
      id: profile.id,
      meterKey,
      origin: 'detected',
      namedBy: 'guess',
      tags: [],
      power,
      ...guess,
    });
  }

  record({ id: appliance }: Profile, event: EventFacts): void {
    const { state } = this;
    state.shown = state.shown.filter((mark) => !isMarkOf(mark, appliance, event));
    const isHistory =
      event.end <= state.historyUntil ||
      state.announced.some((mark) => mark.appliance === appliance && overlaps(mark, event));
    this.appliances.record(appliance, event, { isHistory, knownAt: Math.min(this.at, event.end + MEMORY) });
  }

  isKept({ id }: Profile): boolean {
    return this.stored().some(
      (each) => each.mergedInto === id || (each.id === id && (each.namedBy === 'owner' || each.mergedInto)),
    );
  }

  drop({ id }: Profile): void {
    this.appliances.remove(this.stored().filter((each) => each.id === id));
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
