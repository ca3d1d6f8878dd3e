import type { Appliance, ApplianceEvent } from '../../../appliances/appliance.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { DAY, SECOND } from '../../../metering/time.ts';
import { energies } from './energy.ts';
import { findLocation, type Location, locationsOf, neurioIdFor } from './locations.ts';
import type { Parameters } from './parameters.ts';
import { edgesWithin, frequencyOf, type RangeLimit, REQUEST_DELAY, rangeOf } from './periods.ts';
import { sensorWith } from './sensors.ts';
import type { View } from './view.ts';

const USUAL_MIN_POWER = 400;
const EVENTS_LIMIT: RangeLimit = { length: { days: 1 }, message: 'Maximum time range is 1 day.' };
const STATS_LIMIT: RangeLimit = { length: { months: 1 }, message: 'Maximum time range is 1 month.' };
/** Neurio's document lists the last four, and its Python client all six. */
const GRANULARITIES = ['minutes', 'hours', 'days', 'weeks', 'months', 'unknown'] as const;

const iso = (instant: number): string => new Date(instant).toISOString();

/** Answers one request about appliances, their events or their stats. */
export class ApplianceAnswers {
  private readonly locations: Location[];

  constructor(
    private readonly view: View,
    private readonly parameters: Parameters,
  ) {
    this.locations = locationsOf(view);
  }

  list(): object[] {
    return this.atLocation().map((appliance) => this.describe(appliance));
  }

  one(id: string): object {
    return this.describe(this.find(id, 'id'));
  }

  events(): object[] {
    const { parameters, view } = this;
    const chosen = this.chosen();
    const filter = { minPower: parameters.watts('minPower', USUAL_MIN_POWER) };
    const events = parameters.optional('since')
      ? view.appliances.eventsUpdatedAfter(chosen, this.since(), filter)
      : view.appliances.eventsIn(chosen, rangeOf(parameters, EVENTS_LIMIT, parameters.zone()), filter);
    return parameters.page(events).map((event) => this.describeEvent(event));
  }

  stats(): object[] {
    const { parameters, view } = this;
    const excluded =
      parameters
        .optional('excludedType')
        ?.toLowerCase()
        .split(/\s*,\s*/) ?? [];
    const chosen = this.chosen().filter(({ name }) => !excluded.includes(name));
    const granularity = parameters.choice('granularity', GRANULARITIES, 'days');
    const zone = parameters.zone();
    const range = rangeOf(parameters, STATS_LIMIT, zone);
    const edges = edgesWithin(range, granularity, frequencyOf(parameters, granularity), zone);
    const minPower = parameters.watts('minPower', USUAL_MIN_POWER);
    const rows = chosen
      .flatMap((appliance) =>
        view.appliances
          .usage(appliance, edges, { minPower })
          .filter(({ energy, eventCount }) => energy > 0 || eventCount > 0)
          .map((usage) => ({ appliance, usage })),
      )
      .sort((a, b) => a.usage.start - b.usage.start);

    return parameters.page(rows).map(({ appliance, usage }) => {
      const { start, end, energy, lastEvent } = usage;
      const total = this.homeEnergy(appliance, start, end);
      return {
        id: neurioIdFor(`stats ${appliance.id} ${start} ${end}`),
        appliance: this.describe(appliance),
        start: iso(start),
        end: iso(end),
        energy: Math.round(energy),
        averagePower: Math.round(usage.averagePower * 10) / 10,
        timeOn: Math.round(usage.timeOn / SECOND),
        eventCount: usage.eventCount,
        usagePercentage: total && total >= Math.floor(energy) ? Math.round((energy / total) * 1e7) / 1e5 : null,
        lastEvent: lastEvent ? this.describeEvent(lastEvent) : null,
        guesses: appliance.confidence ? { [appliance.name]: appliance.confidence } : {},
        groupIds: view.appliances.partsOf(appliance).map(({ id }) => id),
      };
    });
  }

  private since(): number {
    const since = this.parameters.instant('since');
    if (since >= this.view.runtime.now() - DAY - REQUEST_DELAY) return since;
    throw new RequestError("'since' can be at most 1 day before the current time.", 'since');
  }

  private chosen(): Appliance[] {
    const id = this.parameters.optional('applianceId');
    return id === undefined ? this.atLocation() : [this.find(id, 'applianceId')];
  }

  private atLocation(): Appliance[] {
    const location = findLocation(this.locations, this.parameters.required('locationId'));
    return this.view.appliances.entries().filter((appliance) => this.locationOf(appliance) === location);
  }

  private find(id: string, field: string): Appliance {
    const appliance = this.view.appliances.get(id);
    if (!appliance) throw new RequestError('There is no such appliance.', field, 'not_found');
    return appliance;
  }

  private locationOf({ meterKey }: Appliance): Location {
    return this.locations.find(({ sensors }) => sensorWith(sensors, meterKey)) ?? this.locations[0];
  }

  /** What the meter that it was found on measured; for a submeter, what the home consumed. */
  private homeEnergy(appliance: Appliance, start: number, end: number): number | null {
    const { ledger } = this.view;
    const { sensors } = this.locationOf(appliance);
    const meter =
      appliance.origin === 'submeter'
        ? [sensorWith(sensors, appliance.meterKey), ...sensors]
            .map((sensor) => sensor?.main)
            .find((main) => main?.metric === 'electricity_consumption' || main?.metric === 'electricity_import')
        : ledger.meters.withKey(appliance.meterKey);
    return meter ? energies(ledger, meter, [start, end])[0] : null;
  }

  private describe(appliance: Appliance): object {
    const { id, externalId, name, label, tags, origin, createdAt, updatedAt } = appliance;
    return {
      id: externalId ?? id,
      name,
      label,
      tags,
      attributes: { autoDisagg: origin !== 'submeter' },
      locationId: this.locationOf(appliance).id,
      createdAt: iso(createdAt),
      updatedAt: iso(updatedAt),
    };
  }

  private describeEvent(event: ApplianceEvent): object {
    const { appliances } = this.view;
    const { id, status, start, end, guesses, groupId, cycleCount, isConfirmed, lastCycle: cycle } = event;
    const appliance = appliances.require(event.applianceId);
    return {
      id,
      appliance: this.describe(appliance),
      status,
      start: iso(start),
      end: iso(end),
      energy: Math.round(event.energy),
      averagePower: Math.round(event.averagePower),
      guesses,
      groupIds: [groupId],
      lastCycle: {
        id: neurioIdFor(`cycle ${id} ${cycle.start}`),
        groupId,
        sensorId: sensorWith(this.locationOf(appliance).sensors, appliance.meterKey)?.id,
        start: iso(cycle.start),
        end: iso(cycle.end),
        energy: Math.round(cycle.energy),
        averagePower: Math.round(
          cycle.end > cycle.start ? (cycle.energy * SECOND) / (cycle.end - cycle.start) : event.averagePower,
        ),
        createdAt: iso(cycle.start),
        updatedAt: iso(event.updatedAt),
        significant: true,
      },
      cycleCount,
      isConfirmed,
      precedingEventId: appliances.lastEvent(appliance, start)?.id,
    };
  }
}
