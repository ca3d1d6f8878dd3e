import { RequestError } from '../metering/request-error.ts';
import { MINUTE, SECOND } from '../metering/time.ts';
import { type Appliance, isOther } from './appliance.ts';
import type { Naming } from './appliance-list.ts';
import type { Step } from './detector/steps.ts';
import { isSameLoad } from './detector/use.ts';
import type { HouseWatch, WatchContext } from './house-watch.ts';

/** `waiting` for something to come on; it is `on`; it went `off` again. */
export const TEACHING_STATES = ['idle', 'waiting', 'on', 'off'] as const;

export interface Lesson {
  state: (typeof TEACHING_STATES)[number];
  /** What came on, and the meter that showed it. */
  seen?: { watch: HouseWatch; step: Step };
  /** The appliances found so far that draw the same. */
  matches: Appliance[];
}

const LONGEST_LESSON = 15 * MINUTE;
/** Allows for a device whose clock is behind. */
const CLOCK_ERROR = 30 * SECOND;

/** "Switch it on now": the owner shows which load an appliance is, and names it. One at a time, in memory. */
export class Teaching {
  private lesson: { until: number; since: Map<HouseWatch, number> } | undefined;

  constructor(
    private readonly context: WatchContext,
    private readonly liveWatches: () => HouseWatch[],
  ) {}

  start(): void {
    const now = this.context.now();
    const watches = this.liveWatches();
    if (watches.length === 0)
      throw new RequestError(
        "No meter is sending the whole house's power every few seconds at the moment, so nothing would be seen.",
        undefined,
        'conflict',
      );
    const since = new Map(watches.map((watch) => [watch, Math.max(watch.lastSampleAt, now - CLOCK_ERROR)]));
    this.lesson = { until: now + LONGEST_LESSON, since };
  }

  /** A fridge may start meanwhile. So a load that also went off again goes first, and then the largest. */
  status(): Lesson {
    const { lesson } = this;
    if (!lesson || this.context.now() > lesson.until) return { state: 'idle', matches: [] };
    const [seen] = this.liveWatches()
      .flatMap((watch) => {
        const steps = watch.steps.filter(({ at }) => at > (lesson.since.get(watch) ?? Infinity));
        const wentOff = (on: Step): boolean =>
          steps.some(({ at, power }) => at > on.at && isSameLoad(on, { power: -power }, 0.2));
        return steps.filter(({ power }) => power > 0).map((step) => ({ watch, step, isOff: wentOff(step) }));
      })
      .sort((a, b) => Number(b.isOff) - Number(a.isOff) || b.step.power - a.step.power);
    if (!seen) return { state: 'waiting', matches: [] };
    const { appliances } = this.context;
    const matches = seen.watch.alike(seen.step).flatMap((id) => {
      const appliance = appliances.get(id);
      const whole = appliance && appliances.wholeOf(appliance);
      return whole && isOther(whole) ? (appliance ?? []) : (whole ?? []);
    });
    return { state: seen.isOff ? 'off' : 'on', seen, matches: [...new Set(matches)] };
  }

  /**
   * Names the load. `id` is one of the matches, or null for a new appliance. Without it, the load is the first match
   * that the owner has not named and that was not taken for something else.
   */
  finish(naming: Naming, id: string | null | undefined): Appliance {
    const { seen, matches, state } = this.status();
    if (!seen) {
      const reason = state === 'idle' ? 'Start listening first.' : 'Nothing of 30 W or more has come on yet.';
      throw new RequestError(reason, undefined, 'conflict');
    }
    const fits = ({ namedBy, name, kind }: Appliance): boolean =>
      namedBy === 'guess' && (name === 'unidentified' || kind === naming.kind);
    const match = matches.find((each) => (id === undefined ? fits(each) : each.id === id));
    if (id && !match) throw new RequestError('appliance: expected one of the matches, or null.', 'appliance');
    const { appliances } = this.context;
    const name = (chosen: string): Appliance => appliances.rename(chosen, naming);
    const appliance = match ? name(match.id) : seen.watch.teach(seen.step, name);
    this.lesson = undefined;
    return appliance;
  }
}
