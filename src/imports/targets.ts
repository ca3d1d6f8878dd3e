import type { MeterDraft, Meters } from '../ledger/meters.ts';
import { isLevel, MAX_METER_ID_LENGTH, METER_ID, type Meter, slugOf } from '../metering/meter.ts';
import { metricFacts, unitToKeep } from '../metering/metrics.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Unit } from '../metering/units.ts';
import { isTimeZone } from '../metering/zone.ts';
import { dimensionOf } from './combine.ts';
import { type ParsedSeries, quoted } from './findings.ts';
import { ambiguityError, type ImportSettings, optionNamed } from './settings.ts';

/** A series with the meter that it goes into. */
export interface Target {
  /** Names the series in the option `meter`. It follows from the file alone. */
  key: string;
  series: ParsedSeries;
  id: string;
  /** Undefined while the meter has yet to be made. */
  meter: Meter | undefined;
  draft: MeterDraft & { unit: Unit };
}

/** Parses the option `meter`. */
export function meterChoicesIn(option = ''): { key: string | undefined; id: string }[] {
  const wishes = option.split(',').filter((wish) => wish.trim());
  return wishes.map((wish) => {
    const [id, key] = wish.trim().split(':', 2).reverse();
    return { key, id };
  });
}

/** The letters that must be added, dropped, changed or swapped to make one text the other. */
function editsBetween(a: string, b: string): number {
  const edits = Array.from({ length: a.length + 1 }, (_, row) =>
    Array.from({ length: b.length + 1 }, (_, column) => row + column),
  );
  for (let row = 1; row <= a.length; row++)
    for (let column = 1; column <= b.length; column++) {
      const isSwap = row > 1 && column > 1 && a[row - 1] === b[column - 2] && a[row - 2] === b[column - 1];
      edits[row][column] = Math.min(
        edits[row - 1][column] + 1,
        edits[row][column - 1] + 1,
        edits[row - 1][column - 1] + Number(a[row - 1] !== b[column - 1]),
        isSwap ? edits[row - 2][column - 2] + 1 : Infinity,
      );
    }
  return edits[a.length][b.length];
}

/** `house_2` beside `house_1`, or `flat_b` beside `flat_a`, is meant. */
function isSlipFor(id: string, known: string): boolean {
  const [typed, meant] = [id, known].map((text) => slugOf(text));
  const stemOf = (text: string): string => text.replace(/_?\d+|_[a-z]$/g, '');
  if (typed === meant) return true;
  if (stemOf(typed) === stemOf(meant) || meant.length < 3 || Math.abs(typed.length - meant.length) > 2) return false;
  // "import" and "export" are two letters apart.
  return editsBetween(typed, meant) <= (meant.length >= 8 && !/(im|ex)port/.test(typed) ? 2 : 1);
}

/** A mistyped id would put history into a new meter, where nobody looks for it. */
export function checkMeterChoices({ meter, new_meter }: ImportSettings, meters: Meters): void {
  for (const { id } of new_meter ? [] : meterChoicesIn(meter)) {
    const meant = meters.get(id) ? undefined : meters.list().find((known) => isSlipFor(id, known.id));
    if (meant)
      throw new RequestError(
        `There is no meter ${quoted(id)}. Did you mean "${meant.id}"? To make a new meter, add ${optionNamed('new_meter')}.`,
        'meter',
      );
  }
}

/** A stable origin, by which a later file finds the same meter, even after a spreadsheet has dropped leading zeros. */
export function originOf(series: ParsedSeries): string {
  const identity = series.identity
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/\b0+(?=\d)/g, '');
  return `import:${series.metric}:${dimensionOf(series)}:${identity}`;
}

/** The end of a meter's number. Other names (an account, an address) show only where they tell a file's meters apart. */
function shortNameOf({ identity, metric }: ParsedSeries, all: ParsedSeries[]): string {
  const others = all.filter((other) => other.identity !== identity && other.metric === metric);
  const isNumber = /^[\w-]*\d{4}[\w-]*$/.test(identity);
  if (isNumber && !others.some((other) => other.identity.endsWith(identity.slice(-6)))) return identity.slice(-6);
  return others.length > 0 || /submeter|other/.test(metric) ? identity.replace(/^sensor\./, '').slice(0, 60) : '';
}

function fits(series: ParsedSeries, meter: Meter): boolean {
  const unit = meter.unitIsSettled ? meter.unit : unitToKeep(meter.metric, series.unit);
  return unit !== undefined && dimensionOf({ unit }) === dimensionOf(series) && isLevel(meter) === isLevel(series);
}

function unique(base: string, isTaken: (id: string) => boolean): string {
  let id = base;
  for (let number = 2; isTaken(id); number++) id = `${base}_${number}`;
  return id;
}

/** Finds or drafts a meter for each series. Nothing is stored. */
export function targetsOf(
  found: ParsedSeries[],
  meters: Meters,
  option: string | undefined,
  timezone: string,
): Target[] {
  // A meter's readings and its amounts are two series with one key.
  const keys = new Map<string, string>();
  for (const series of found) {
    const tail = slugOf(slugOf(shortNameOf(series, found)).slice(0, 30));
    const base = series.exported?.id ?? [series.metric, tail].filter(Boolean).join('_');
    if (!keys.has(originOf(series)))
      keys.set(
        originOf(series),
        unique(base, (key) => [...keys.values()].includes(key)),
      );
  }
  const keyOf = (series: ParsedSeries): string => keys.get(originOf(series)) as string;

  const ids = new Map<string, string>();
  const wishes = meterChoicesIn(option).sort((a, b) => Number(!a.key) - Number(!b.key));
  for (const { key, id } of wishes) {
    if (!METER_ID.test(id) || id.length > MAX_METER_ID_LENGTH)
      throw new RequestError(`meter: ${quoted(id)} cannot be a meter's id.`, 'meter');
    const open = found.filter((series) => !ids.has(keyOf(series)) && (key === undefined || key === keyOf(series)));
    const choices = [...new Set(suitable(open, meters.get(id), key !== undefined).map(keyOf))];
    const all = [...keys.values()].join(', ');
    if (choices.length === 0) {
      const meter = meters.get(id);
      const what = meter ? `"${id}", which measures ${meter.metric} in ${meter.unit}` : `"${id}"`;
      const has = found.map((series) => `${keyOf(series)} in ${series.unit}`).join(', ');
      throw new RequestError(`No series of the file can go into ${what}. The file has ${has}.`, 'meter', 'conflict');
    }
    if (choices.length > 1)
      throw ambiguityError(
        `Several series could go into "${id}": ${all}.`,
        'meter',
        `${choices[0]}:${id}, for example`,
      );
    ids.set(choices[0], id);
  }

  const isTaken = (id: string): boolean =>
    [...meters.list().map((meter) => meter.id), ...ids.values()].some((other) => slugOf(other) === slugOf(id));
  const targets = found.map((series): Target => {
    const key = keyOf(series);
    const { exported } = series;
    let origin = ids.has(key) ? undefined : originOf(series);
    let wanted = key;
    let known = origin ? meters.withOrigin(origin) : undefined;
    // An export series goes next to the meter that was chosen for the matching import series.
    const partner = found.find((other) => other.identity === series.identity && other.metric === 'electricity_import');
    const partnerId =
      partner && wishes.some(({ id }) => id === ids.get(keyOf(partner))) ? ids.get(keyOf(partner)) : undefined;
    const partnerMeter = partnerId ? meters.get(partnerId) : undefined;
    if (
      origin &&
      partner &&
      partnerId &&
      series.metric === 'electricity_export' &&
      partnerMeter?.origin !== originOf(partner)
    ) {
      origin = `import:export-beside:${partnerId}`;
      wanted = `${slugOf(partnerId.slice(0, MAX_METER_ID_LENGTH - 12))}_export`;
      known = (partnerMeter && meters.exportSideOf(partnerMeter)) ?? meters.withOrigin(origin);
    }
    if (origin && exported && meters.get(exported.id)?.metric === series.metric) known = meters.get(exported.id);
    if (!ids.has(key)) ids.set(key, known && fits(series, known) ? known.id : unique(wanted, isTaken));
    const id = ids.get(key) as string;
    const meter = meters.get(id);
    return {
      key,
      series,
      id,
      meter,
      draft: meter ? draftFrom(meter, series) : draftFor(series, shortNameOf(series, found), origin, timezone),
    };
  });
  const shared = targets.find((target) => targets.some((other) => other.id === target.id && other.key !== target.key));
  if (shared)
    throw new RequestError(
      `Two series of the file would go into "${shared.id}". Give each a meter of its own.`,
      'meter',
      'conflict',
    );
  return targets;
}

/** The series that may go into a meter: those with its metric, or else those whose metric is unstated or related. */
function suitable(open: ParsedSeries[], meter: Meter | undefined, isNamed: boolean): ParsedSeries[] {
  const inward = (series: Pick<Meter, 'metric'>): boolean => series.metric !== 'electricity_export';
  if (!meter) return isNamed || !open.some(inward) ? open : open.filter(inward);
  const fitting = open.filter((series) => fits(series, meter));
  const same = fitting.filter((series) => isNamed || series.metric === meter.metric);
  if (same.length > 0) return same;
  const isAkin = (series: ParsedSeries): boolean =>
    metricFacts(series.metric).medium === metricFacts(meter.metric).medium && inward(series) === inward(meter);
  return fitting.filter((series) => !series.isMetricStated || meter.metric === 'other' || isAkin(series));
}

function draftFrom({ name, metric, timezone, unit, unitIsSettled }: Meter, series: ParsedSeries): Target['draft'] {
  return { name, metric, timezone, unit: unitIsSettled ? unit : (unitToKeep(metric, series.unit) as Unit) };
}

function draftFor(
  { metric, unit, exported }: ParsedSeries,
  shortName: string,
  origin: string | undefined,
  timezone: string,
): Target['draft'] {
  const usual = unitToKeep(metric, unit);
  if (!usual) throw ambiguityError(`${metric} cannot be measured in ${unit}.`, 'metric', 'what the file measures');
  const words = metric === 'other' ? 'Imported usage' : metric.replaceAll('_', ' ');
  const name = exported?.name || `${words[0].toUpperCase()}${words.slice(1)}${shortName && ` (${shortName})`}`;
  const kept = exported?.unit && dimensionOf({ unit: exported.unit }) === dimensionOf({ unit }) ? exported.unit : usual;
  return {
    name: name
      .replace(/\p{Cc}/gu, ' ')
      .slice(0, 100)
      .toWellFormed(),
    metric,
    unit: kept,
    timezone: exported?.timezone && isTimeZone(exported.timezone) ? exported.timezone : timezone,
    origin,
  };
}
