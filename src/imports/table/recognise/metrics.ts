import type { Metric } from '../../../metering/metrics.ts';
import { HOUR } from '../../../metering/time.ts';
import type { Unit } from '../../../metering/units.ts';
import { quoted, type ReadingContext } from '../../findings.ts';
import { type Flow, metricOf } from '../../metric-of.ts';
import { otherwiseSet, USE_LAYOUT } from '../../settings.ts';
import { type Candidate, dimensionIn, kept, leaveOut, rowAt, sizeOf, totalOf, usageIn } from './candidates.ts';
import { isPositiveByDay, type Shape, shapeOf, summerRatioOf } from './daylight.ts';
import { areEqual, holdsAll } from './relations.ts';
import { type Direction, WORDS } from './vocabulary.ts';

const DIRECTIONS: Partial<Record<Metric, Direction>> = {
  electricity_import: 'import',
  electricity_export: 'export',
  electricity_submeter: 'device',
  solar_production: 'solar',
};

const FLOWS: Partial<Record<Direction, Flow>> = {
  export: 'export',
  solar: 'solar',
  charge: 'charge',
  discharge: 'discharge',
  device: 'submeter',
};

function unitOf({ scale }: Candidate): Unit {
  return scale?.unit as Unit;
}

function isElectric(candidate: Candidate, context: ReadingContext): boolean {
  const { medium } = candidate;
  return metricOf({ medium, flow: 'export', unit: unitOf(candidate) }, context).metric === 'electricity_export';
}

/** The metrics of one meter's candidates, which have their units. */
export function recogniseMetrics(candidates: readonly Candidate[], context: ReadingContext): void {
  for (const candidate of candidates) {
    const metric = candidate.given.metric ?? candidate.track.exported?.metric;
    if (!metric || metric === 'ignore') continue;
    Object.assign(candidate, {
      metric,
      isMetricStated: true,
      direction: DIRECTIONS[metric],
    });
  }
  recogniseMedia(candidates, context);
  const electric = candidates.filter((candidate) => isElectric(candidate, context));
  // In a file with several directions, the option is about the incoming one.
  const isByOption = context.settings.metric && new Set(candidates.map(({ direction }) => direction)).size === 1;
  const open = isByOption ? [] : electric.filter(({ metric }) => !metric);
  numberRegisters(open, context);
  for (const candidate of open) checkDirection(candidate, electric, context);
  for (const candidate of open) leaveOutSpare(candidate, kept(electric));
  for (const candidate of kept(candidates).filter(({ metric }) => !metric)) {
    const flow = open.includes(candidate) ? flowOf(candidate, kept(electric), context) : undefined;
    Object.assign(candidate, metricOf({ medium: candidate.medium, flow, unit: unitOf(candidate) }, context));
  }
}

function recogniseMedia(candidates: readonly Candidate[], { settings }: ReadingContext): void {
  // A volume beside an energy of about 10 kWh to the m³ is the same gas twice, also where the file never says so.
  const open = candidates.filter(({ medium = 'gas', kind }) => medium === 'gas' && kind === 'amounts');
  const [volume, energy] = ['volume', 'energy'].map((dimension) => open.find((one) => dimensionIn(one) === dimension));
  if (volume && energy) {
    const isOneColumn =
      volume.track.column === energy.track.column && volume.identity !== '' && /m³|ft³|CF/.test(unitOf(volume));
    const ratio = (1000 * totalOf(energy) * sizeOf(energy)) / (totalOf(volume) * sizeOf(volume));
    if ((ratio > 8 && ratio < 13) || isOneColumn) for (const candidate of open) candidate.medium = 'gas';
  }
  // Beside litres or gallons, which only water comes in, cubic metres are water too.
  const volumes = candidates.filter((one) => !one.medium && dimensionIn(one) === 'volume');
  if (new Set(volumes.map((one) => /^(L|gal)$/.test(unitOf(one)))).size === 2 && !settings.metric)
    for (const candidate of volumes) candidate.medium = 'water';
}

/** Of a meter's four registers that only have numbers, the first two count what comes in and the others what goes out. */
function numberRegisters(candidates: readonly Candidate[], { remarks }: ReadingContext): void {
  const numberOf = ({ words }: Candidate): number =>
    Number(
      /(?<!(?:meter|zahler|compteur|phase|channel|tariff?|tarief|rate|tier|zone|\d)) (\d)\b(?! \d)/.exec(words)?.[1],
    );
  const open = candidates.toSorted((a, b) => numberOf(a) - numberOf(b));
  const isNumbered = (one: Candidate, position: number): boolean =>
    one.kind === 'readings' && (one.direction ?? 'usage') === 'usage' && numberOf(one) === position + 1;
  if (open.length !== 4 || !open.every(isNumbered)) return;
  for (const [position, one] of open.entries())
    Object.assign(one, { register: one.words, direction: position < 2 ? 'import' : 'export' });
  remarks.doubt({
    about: 'metric',
    subject: open[0].label,
    message: `${quoted(open[0].label)} and the next register were taken as import, and the other two as export.`,
    advice: USE_LAYOUT,
  });
}

function doubtDirection(
  candidate: Candidate,
  message: string,
  all: readonly Candidate[],
  { remarks }: ReadingContext,
): void {
  const advice = all.length === 1 ? otherwiseSet('metric') : USE_LAYOUT;
  remarks.doubt({
    about: 'metric',
    subject: candidate.label,
    message: `${quoted(candidate.label)} ${message}`,
    advice,
  });
}

/** A day register flows by day whatever it measures. */
function isRegister(candidate: Candidate, all: readonly Candidate[]): boolean {
  return candidate.register !== '' && all.some((other) => other !== candidate && other.register);
}

/** Holds what the words say against when in the day the energy flows, which also decides where they say nothing. */
function checkDirection(candidate: Candidate, all: readonly Candidate[], context: ReadingContext): void {
  const { direction } = candidate;
  const { zone } = context;
  const doubt = (message: string): void => doubtDirection(candidate, message, all, context);
  const [shape, shapeBelowZero] = [1, -1].map((sign) =>
    isRegister(candidate, all) ? undefined : shapeOf(candidate, zone, sign),
  );
  const has = (pattern: RegExp): boolean =>
    all.some((other) => other !== candidate && pattern.test(other.direction ?? ''));
  if (direction === 'delivery') {
    candidate.direction = shape === 'round_the_clock' && !has(/import|usage/) ? 'import' : 'export';
    if (shape !== 'daylight' && !has(/import|usage/))
      doubt(`may mean either direction, and was taken as ${candidate.direction}.`);
  } else if (/export|solar|generation/.test(direction ?? '')) {
    if (shape === 'round_the_clock' && !has(/charge/))
      doubt(
        'was taken as produced or fed in, but it flows at night too. It may be something else, or its times may be in another zone.',
      );
    else if (candidate.isHinted && shape !== 'daylight')
      doubt(`was taken as ${direction}, by the name of the file or sheet.`);
  } else if (direction !== 'charge' && direction !== 'device' && isPositiveByDay(candidate, zone)) {
    // A battery is charged, and the grid is fed, while the sun is up.
    candidate.isInverted = true;
    doubt(
      `is positive by day and negative at night, so its negative values were taken as ${direction === 'discharge' ? direction : 'import'}.`,
    );
  } else if (shape === 'daylight' || (shapeBelowZero === 'daylight' && !candidate.values.some((value) => value > 0))) {
    takeAsSunlit(candidate, all, context);
    candidate.isInverted = shape !== 'daylight';
  } else if (!direction && !placeByBalance(candidate, all) && !placeBesideGrid(candidate, all, context))
    doubtUnworded(candidate, all, shape, context);
}

/** What flows only while the sun is up is no house. A utility's meter sees the part that is fed in. */
function takeAsSunlit(candidate: Candidate, all: readonly Candidate[], context: ReadingContext): void {
  const { direction, identity, words } = candidate;
  const others = all.filter((other) => other !== candidate);
  const has = (pattern: RegExp): boolean => others.some((other) => pattern.test(other.direction ?? ''));
  if (direction && (others.length > 0 || !/import|usage|net/.test(direction))) return;
  const isFromUtility = direction !== undefined || /\d{6}/.test(identity) || others.length === 1;
  const isExport =
    !has(/export/) && (has(/solar|generation/) ? has(/import/) : isFromUtility && !/\binv|wechselr/.test(words));
  candidate.direction = isExport ? 'export' : 'solar';
  const taken = isExport
    ? 'fed into the grid, not as all that the panels made'
    : 'solar production, not as the part that was fed in';
  doubtDirection(candidate, `flows only in daylight. It was taken as ${taken}.`, all, context);
}

/** Import and solar production together are export and consumption. So three of them show what a fourth column is. */
function placeByBalance(candidate: Candidate, all: readonly Candidate[]): boolean {
  const withWay = (way: Direction): Candidate[] =>
    all.filter(({ direction }) => direction === way || (way === 'solar' && direction === 'generation'));
  const missing = (['import', 'solar', 'export', 'usage'] as const).filter((way) => withWay(way).length === 0);
  if (missing.length !== 1) return false;
  const sideOf = (...ways: Direction[]): Candidate[] =>
    ways.flatMap((way) => (way === missing[0] ? [candidate] : withWay(way)));
  if (areEqual(sideOf('import', 'solar', 'discharge'), sideOf('export', 'usage', 'charge')))
    candidate.direction = missing[0];
  return candidate.direction !== undefined;
}

/** Beside import and export, what is never less than the import is the consumption, and else than the export the production. */
function placeBesideGrid(candidate: Candidate, all: readonly Candidate[], context: ReadingContext): boolean {
  const [inward, outward] = ['import', 'export'].map((way) => all.filter(({ direction }) => direction === way));
  if (inward.length === 0 || outward.length === 0 || WORDS.total.test(candidate.words)) return false;
  const direction = holdsAll([candidate], inward) ? 'usage' : holdsAll([candidate], outward) ? 'solar' : undefined;
  if (!direction || all.some((other) => other.direction === direction)) return false;
  candidate.direction = direction;
  const [taken, held] = direction === 'usage' ? ["the home's consumption", 'import'] : ['solar production', 'export'];
  doubtDirection(candidate, `is never less than the ${held}, and was taken as ${taken}.`, all, context);
  return true;
}

/** Nothing but its unit says that it is a home's import, and its header has words that may say otherwise. */
function doubtUnworded(candidate: Candidate, all: readonly Candidate[], shape: Shape, context: ReadingContext): void {
  const others = all.filter((other) => other !== candidate);
  const isBesideOwnPower = others.some(({ direction = '' }) => /solar|charge/.test(direction));
  // How several columns belong together is decided later.
  if (isRegister(candidate, all) || others.some(({ direction = 'import' }) => /import|usage/.test(direction))) return;
  if (isBesideOwnPower)
    doubtDirection(candidate, "was taken as import from the grid, but may be the home's consumption.", all, context);
  if (shape || others.length > 0) return;
  const known = [WORDS.plain, WORDS.value, WORDS.counter, WORDS.maybeCounter, WORDS.total];
  const isPlain = (word: string): boolean => word.length < 2 || known.some((pattern) => pattern.test(word));
  if (candidate.step > HOUR && summerRatioOf(candidate, context.zone) > 3)
    doubtDirection(
      candidate,
      'was taken as import, but is far higher in summer, as solar production is.',
      all,
      context,
    );
  else if (!candidate.words.split(' ').every(isPlain))
    doubtDirection(
      candidate,
      'does not say which way energy flows, and was taken as import from the grid.',
      all,
      context,
    );
}

function leaveOutSpare(candidate: Candidate, electric: readonly Candidate[]): void {
  const { direction, words } = candidate;
  const others = electric.filter((other) => other !== candidate);
  const has = (pattern: RegExp): boolean => others.some((other) => pattern.test(other.direction ?? ''));
  const isBalance = direction === 'net' || (!direction && has(/export/) && WORDS.total.test(words));
  const isUsageTheImport = has(/usage/) && (has(/export|generation/) || !has(/solar/));
  if (isBalance && (has(/import/) || isUsageTheImport)) leaveOut(candidate, 'The file has each direction apart.');
}

/** What "usage" and "generation" mean depends on what else the file has for the meter. */
function flowOf(candidate: Candidate, electric: readonly Candidate[], context: ReadingContext): Flow | undefined {
  const { direction } = candidate;
  const withWay = (pattern: RegExp): Candidate[] => electric.filter((other) => pattern.test(other.direction ?? ''));
  const doubt = (message: string): void => doubtDirection(candidate, message, electric, context);
  const inward = withWay(/import|usage/);
  const isGenerationExport = withWay(/export|charge/).length === 0 && inward.length > 0;
  if (direction === 'generation') {
    const isFromUtility = candidate.identity !== '' || withWay(/import/).length > 0;
    if (isGenerationExport && !isFromUtility && !stopsWhileUsed(inward, candidate))
      doubt('was taken as fed into the grid, not as all that was produced.');
    return isGenerationExport ? 'export' : 'solar';
  }
  if (direction !== 'usage') return direction && FLOWS[direction];
  const solar = withWay(isGenerationExport ? /solar/ : /solar|generation/);
  const outward = withWay(isGenerationExport ? /generation/ : /export/);
  return isConsumption(candidate, { grid: withWay(/import/), solar, outward }, doubt) ? 'consumption' : undefined;
}

/** Whether "usage" is all that the home used, and not only what it took from the grid. */
function isConsumption(
  usage: Candidate,
  { grid, solar, outward }: Record<string, Candidate[]>,
  doubt: (message: string) => void,
): boolean {
  const isNet = usage.values.reduce((sum, value) => sum + Math.min(0, value), 0) < -0.02 * Math.abs(totalOf(usage));
  if (isNet) return false;
  const hasGrid = grid.some(
    ({ track, register }) => track.table === usage.track.table && (solar.length > 0 || !register),
  );
  if (hasGrid && solar.length + outward.length === 0)
    doubt("was taken as the home's consumption, beside another column for the import.");
  if (hasGrid || solar.length === 0 || outward.length === 0) return hasGrid || solar.length > 0;
  if (stopsWhileUsed([usage], outward[0])) return false;
  // What was produced and not fed in has been consumed.
  const isAll = holdsAll([usage, ...outward], solar);
  doubt(
    `was taken as ${isAll ? "the home's consumption, not as its import" : "import, not as all of the home's consumption"}.`,
  );
  return isAll;
}

/** A utility's meter shows no import while it feeds in. A house goes on consuming while its panels produce. */
function stopsWhileUsed(inward: readonly Candidate[], outward: Candidate): boolean {
  const times = outward.times.filter((_, row) => usageIn(outward, row) > 0).subarray(0, 2000);
  const isIdle = (time: number): boolean => inward.every((one) => !(usageIn(one, rowAt(one, time)) > 0));
  return times.filter(isIdle).length > times.length / 5;
}
