import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import { storedSpan } from '../ledger/schemas.ts';
import type { MeterSettings } from '../ledger/settings.ts';
import type { Meter } from '../metering/meter.ts';
import { HOUR, hull, joinSpans, MINUTE, type Span } from '../metering/time.ts';
import type { Appliances } from './appliances.ts';
import type { Archive } from './archive.ts';
import { type DetectionState, DetectionWriter, storedDetectionState } from './detection-writer.ts';
import { Catalogue } from './detector/catalogue.ts';
import { MEMORY } from './detector/minutes.ts';
import { type Profile, storedProfile } from './detector/profiles.ts';
import type { PowerSample, Step } from './detector/steps.ts';
import { blank, LONG_PAUSE, storedTrackerState, Tracker, type TrackerState } from './detector/tracker.ts';
import type { Job } from './job-slicer.ts';
import { HomeSurroundings } from './surroundings.ts';

export interface WatchContext {
  ledger: Ledger;
  appliances: Appliances;
  now: () => number;
  /** Without it, only the meter's time zone and the ledger say where the home is. */
  surroundings?: HomeSurroundings;
}

type Progress = z.infer<typeof storedProgress>;
const storedProgress = z.object({
  tracker: storedTrackerState,
  /** Uses that start before this are in the store already. */
  takeFrom: z.number(),
  /** The times whose samples have been seen, ends included. */
  seen: z.array(storedSpan),
  /** The span of the samples that arrived out of order. */
  late: storedSpan.optional(),
  /** Some samples came live and were not stored, so events detected in them cannot be detected again. */
  isPolled: z.boolean(),
});

/** A second pass over older samples, beside the tracker of the present. */
interface Backfill {
  tracker: Tracker;
  rest: Span;
  skipped: Span[];
}

/** How far the detector has come on each meter that it has run on. */
export function progressIn(ledger: Ledger): MeterSettings<Progress> {
  return ledger.meterSettings('appliances/detectors/progress', storedProgress);
}

const SLICE = HOUR;
/** A crash loses at most this much of a polled sensor's cycles. */
const SAVE_INTERVAL = 15 * MINUTE;
/** How long without samples before a meter counts as silent. It allows for senders that upload hourly. */
const SILENCE = 70 * MINUTE;
const MOST_SEEN = 100;
const MOST_QUEUED = 3600;
const STEPS_KEPT = 60;

/** Runs the detector on one whole-house meter: live samples, posted ones, late ones, and across restarts. */
export class HouseWatch implements Job {
  /** The latest steps, oldest first. */
  readonly steps: Step[] = [];
  private readonly saved: {
    progress: MeterSettings<Progress>;
    detections: MeterSettings<DetectionState>;
    profiles: MeterSettings<Profile>;
  };
  private writer!: DetectionWriter;
  private catalogue!: Catalogue;
  private tracker!: Tracker;
  private progress!: Omit<Progress, 'tracker'>;
  private backfill: Backfill | undefined;
  private queued: PowerSample[] = [];
  /** The archive has nothing new before this. */
  private readFrom = 0;
  private hasArchiveNews = true;
  private isViewStale = false;
  private isSaveDue = false;
  private savedAt = 0;
  private savedProfiles = new Map<string, string>();
  private heardAt: number;

  constructor(
    readonly meter: Meter,
    private readonly archive: Archive,
    private readonly context: WatchContext,
  ) {
    this.saved = {
      progress: progressIn(context.ledger),
      detections: context.ledger.meterSettings('appliances/detectors/found', storedDetectionState),
      profiles: context.ledger.meterSettings('appliances/detectors/profile', storedProfile),
    };
    this.heardAt = context.now();
    this.load();
  }

  /** Whether the meter has samples close enough together for detection, read or still to be read. */
  get isFed(): boolean {
    return this.queued.length > 0 || this.progress.seen.some(({ start, end }) => end > start);
  }

  get lastSampleAt(): number {
    return this.tracker.state.at;
  }

  /** The usual time between two samples; 0 if they are over ten minutes apart, or there are none. */
  get spacing(): number {
    return this.tracker.state.spacing;
  }

  /** The ids of the appliances that switch on as this step did. */
  alike(step: Step): string[] {
    return this.catalogue.alike(step).flatMap(({ id, waiting }) => (waiting ? [] : id));
  }

  /** Makes an appliance of a step that the owner has shown, and has `name` name it in the same transaction. */
  teach<Named>({ at, power, reactive, phases }: Step, name: (id: string) => Named): Named {
    let named!: Named;
    this.isViewStale = this.isSaveDue = true;
    this.writing(() => {
      named = name(this.catalogue.teach({ power, reactive, phases }, at).id);
    });
    return named;
  }

  /** Names and arranges the appliances anew, after the owner has said something that bears on them. */
  review(): void {
    this.isSaveDue = true;
    this.writing(() => this.catalogue.review(this.lastSampleAt));
  }

  takeLive(sample: PowerSample): void {
    this.heardAt = this.context.now();
    if (this.queued.push(sample) > MOST_QUEUED) this.queued.shift();
  }

  /** Notes that the archive has received samples for these times, whether new or repeated. */
  noteSamples(times: readonly number[], isHistory: boolean): void {
    const { progress, writer, tracker } = this;
    this.heardAt = this.context.now();
    this.hasArchiveNews = true;
    for (const at of times) {
      if (isHistory) writer.state.historyUntil = Math.max(writer.state.historyUntil, at);
      if (at > tracker.state.at) this.readFrom = Math.min(this.readFrom, at);
      else if (!holds(progress.seen, at)) {
        progress.late = hull(progress.late, { start: at, end: at + 1 });
        this.backfill = undefined;
        this.isSaveDue = true;
      }
    }
  }

  work(hasTime: () => boolean): boolean {
    let hasMore = true;
    this.writing(
      () => {
        do hasMore = this.fillLate() || this.readOn();
        while (hasMore && hasTime());
        if (hasMore) return;
        for (const sample of this.queued.splice(0)) {
          this.progress.isPolled ||= sample.at > this.tracker.state.at;
          this.feed(this.tracker, sample);
        }
        if (this.context.now() - this.heardAt > SILENCE) this.endUses();
      },
      () => !hasMore,
    );
    return hasMore;
  }

  /** Saves the state, so that detection resumes from here after a restart. */
  pause(): void {
    this.isSaveDue = true;
    this.writing(() => {});
  }

  /** Ends every use under way: the meter is no longer watched. */
  retire(): void {
    this.writing(() => this.endUses());
  }

  private endUses(): void {
    if (this.tracker.state.minutes.powers.length === 0) return;
    this.tracker.finish();
    this.isViewStale = this.isSaveDue = true;
  }

  /** Events and the state that led to them are written together, so that no restart loses or repeats one. */
  private writing(work: () => void, isAtPresent = (): boolean => true): void {
    try {
      this.context.ledger.transaction(() => {
        work();
        if (this.isViewStale && isAtPresent()) {
          const uses = this.tracker.underWay().filter(({ start }) => start >= this.progress.takeFrom);
          this.writer.show(uses.flatMap((use) => this.catalogue.preview(use) ?? []));
          this.isViewStale = false;
          this.saveFindings();
        }
        if (!this.isSaveDue && Math.abs(this.tracker.state.at - this.savedAt) < SAVE_INTERVAL) return;
        this.saveFindings();
        this.saved.progress.set(this.meter, { ...this.progress, tracker: this.tracker.state });
        [this.savedAt, this.isSaveDue] = [this.tracker.state.at, false];
      });
    } catch (error) {
      this.load();
      throw error;
    }
  }

  /** Each profile has a key of its own, so that one use rewrites one. */
  private saveFindings(): void {
    const { profiles } = this.catalogue;
    const versions = new Map(profiles.map((profile) => [profile.id, versionOf(profile)]));
    for (const id of this.savedProfiles.keys()) if (!versions.has(id)) this.saved.profiles.delete(this.meter, id);
    for (const profile of profiles)
      if (this.savedProfiles.get(profile.id) !== versions.get(profile.id))
        this.saved.profiles.set(this.meter, profile, profile.id);
    this.savedProfiles = versions;
    this.saved.detections.set(this.meter, this.writer.state);
  }

  private load(): void {
    const { key, id } = this.meter;
    const saved = this.saved.progress.get(this.meter);
    const { tracker, ...progress } = saved ?? { tracker: blank(0), takeFrom: 0, seen: [], isPolled: false };
    this.progress = progress;
    this.writer = new DetectionWriter(key, this.context.appliances, this.saved.detections.get(this.meter));
    const profiles = this.saved.profiles.of(this.meter).map(([, profile]) => profile);
    this.savedProfiles = new Map(profiles.map((profile) => [profile.id, versionOf(profile)]));
    const { ledger, surroundings = new HomeSurroundings(ledger) } = this.context;
    this.catalogue = new Catalogue(`${key}/${id}`, this.writer, surroundings.of(this.meter), profiles);
    this.restart(tracker);
    this.savedAt = tracker.at;
  }

  private restart(state: TrackerState): void {
    this.tracker = this.trackerFor({ start: this.progress.takeFrom, end: Infinity }, state);
    this.backfill = undefined;
    this.readFrom = 0;
    this.hasArchiveNews = true;
  }

  private trackerFor(starts: Span, state: TrackerState): Tracker {
    const { catalogue } = this;
    const tracker: Tracker = new Tracker(
      {
        familiarity: catalogue.familiarity,
        notice: (step) => {
          if (tracker === this.tracker && this.steps.push(step) > STEPS_KEPT) this.steps.shift();
        },
        take: (use, view) => {
          this.writer.at = tracker.state.at;
          if (use.start >= starts.start && use.start < starts.end) catalogue.take(use, view);
          this.isSaveDue = true;
        },
      },
      state,
    );
    return tracker;
  }

  private feed(tracker: Tracker, sample: PowerSample): void {
    const before = tracker.state.at;
    if (sample.at <= before) return;
    if (tracker.feed(sample)) this.isViewStale = true;
    if (sample.at - before > LONG_PAUSE) return;
    const { seen } = this.progress;
    const span = seen.findLast(({ start, end }) => start <= before && before <= end);
    if (span) span.end = Math.max(span.end, sample.at);
    else {
      const joined = joinSpans([...seen, { start: before, end: sample.at }]);
      if (joined.length > MOST_SEEN) joined.splice(0, 2, hull(joined[0], joined[1]));
      this.progress.seen = joined;
    }
  }

  /** Reads a slice of what is new in the archive, and says whether there may be more. */
  private readOn(): boolean {
    const extent = this.hasArchiveNews ? this.archive.extent() : undefined;
    const start = Math.max(this.readFrom, this.tracker.state.at + 1, extent?.start ?? 0);
    if (!extent || start > extent.end) {
      this.hasArchiveNews = false;
      return false;
    }
    for (const sample of this.archive.samplesIn({ start, end: start + SLICE })) {
      if (this.isFutureSample(sample)) return false;
      this.feed(this.tracker, sample);
    }
    this.readFrom = start + SLICE;
    return true;
  }

  /** A single sample dated in the future is held back. Otherwise every sample before its time would count as late. */
  private isFutureSample({ at }: PowerSample): boolean {
    if (at - this.tracker.state.at <= LONG_PAUSE || at <= this.context.now() + MINUTE) return false;
    return this.archive.samplesIn({ start: at + 1, end: at + LONG_PAUSE }).length === 0;
  }

  /** Works through a slice around the late samples, and says whether there were any. */
  private fillLate(): boolean {
    const { late } = this.progress;
    if (!late) return false;
    this.backfill ??= this.planFor(late);
    if (this.backfill) {
      const { tracker, rest, skipped } = this.backfill;
      const slice = { start: rest.start, end: Math.min(rest.end, rest.start + SLICE) };
      for (const sample of this.archive.samplesIn(slice)) if (!holds(skipped, sample.at)) this.feed(tracker, sample);
      rest.start = slice.end;
      if (rest.start < rest.end) return true;
      tracker.finish();
    }
    this.progress.late = this.backfill = undefined;
    this.isSaveDue = true;
    return true;
  }

  /**
   * Plans which span to analyse again, since late samples change the uses around them. Near the present, the live
   * tracker is rewound.
   */
  private planFor(late: Span): Backfill | undefined {
    const { progress } = this;
    if (progress.isPolled)
      return { tracker: this.trackerFor(late, blank(0)), rest: { ...late }, skipped: structuredClone(progress.seen) };
    const redone = { start: late.start - MEMORY, end: late.end + MEMORY };
    const rest = { start: redone.start - MEMORY, end: redone.end + MEMORY };
    if (rest.end < this.tracker.state.at) {
      this.writer.clear(redone, this.context.now());
      return { tracker: this.trackerFor(redone, blank(0)), rest, skipped: [] };
    }
    this.writer.clear({ start: redone.start, end: Infinity }, this.context.now());
    progress.takeFrom = redone.start;
    this.restart(blank(rest.start));
    return undefined;
  }
}

function holds(spans: readonly Span[], at: number): boolean {
  return spans.some(({ start, end }) => start <= at && at <= end);
}

function versionOf({ count, waiting, taughtAt, precedes }: Profile): string {
  return JSON.stringify([count, waiting?.length, taughtAt, precedes]);
}
