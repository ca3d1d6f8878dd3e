import { groupBy } from '../../combine.ts';
import { quoted, type ReadingContext } from '../../findings.ts';
import { USE_LAYOUT } from '../../settings.ts';
import {
  type Candidate,
  dimensionIn,
  ENOUGH_ROWS,
  isChosen,
  kept,
  leaveOut,
  rowAt,
  sizeOf,
  totalOf,
  usageIn,
} from './candidates.ts';
import { isNamed } from './columns.ts';
import { holdsAll, ranked } from './relations.ts';
import { WORDS } from './vocabulary.ts';

/** Candidates that are added up into one series. */
type Sum = Candidate[];

function isAbout(a: number, b: number): boolean {
  return Math.abs(a - b) <= 0.02 * Math.max(Math.abs(a), Math.abs(b));
}

function sizeOfSum(sum: Sum): number {
  return sum.reduce((total, one) => total + totalOf(one) * sizeOf(one), 0);
}

function labelOf(sum: Sum): string {
  return sum.map(({ label }) => quoted(label)).join(' + ');
}

/** Decides how the candidates of one table, meter and metric belong together: as registers, repeats, circuits or meters. */
export function recogniseParts(candidates: readonly Candidate[], context: ReadingContext): void {
  keepOneKind(candidates);
  for (const alike of groupBy(kept(candidates), (one) => [dimensionIn(one), one.kind])) {
    if (alike[0].kind === 'amounts') markRegisters(alike, context);
    const isApart = (one: Candidate): boolean =>
      alike.some((other) => other.tag !== one.tag && other.register === one.register && other.header === one.header);
    const sums = groupBy(alike, (one) =>
      one.register ? [isApart(one) && one.tag, one.phaseOf] : [one.tag, one.track.column.index, one.scale],
    );
    for (const sum of sums) leaveOutTwin(sum, sums);
    nameSums(
      sums.map(kept).filter(({ length }) => length > 0),
      isApart,
      context,
    );
  }
}

/** Power, meter readings and amounts side by side are one usage, of which the surest account is taken. */
function keepOneKind(candidates: readonly Candidate[]): void {
  const [amounts, readings] = ['amounts', 'readings'].map((kind) => candidates.find((one) => one.kind === kind));
  const isRise = (a: Candidate, r: Candidate): boolean =>
    a.times.every((time, row) => {
      const rise = usageIn(r, rowAt(r, time)) * sizeOf(r);
      return Number.isNaN(rise) || isAbout(rise, a.values[row] * sizeOf(a));
    });
  const [best] =
    amounts && readings ? ranked(amounts, readings, isRise(amounts, readings)) : [amounts ?? readings ?? candidates[0]];
  for (const candidate of candidates)
    if (candidate.kind !== best.kind)
      leaveOut(candidate, `It gives the usage of ${quoted(best.label)} in another way.`);
}

function areUsedAtOnce(a: Candidate, b: Candidate): boolean {
  return a.times.some((time, row) => a.values[row] && b.values[rowAt(b, time)]);
}

/** Usage beside registers is one of them, not their total, if it is never used at the same time or is beside a circuit's. */
function markRegisters(candidates: readonly Candidate[], { remarks }: ReadingContext): void {
  const registers = candidates.filter(({ register, phaseOf }) => register && !phaseOf);
  const isUsed = ({ values }: Candidate): boolean => values.some(Boolean);
  const hasCircuit = registers.every(({ register }) => /controlled ?load|exclusief nacht/.test(register));
  for (const one of registers.length > 0 ? candidates : []) {
    if (one.register || (WORDS.total.test(one.words) && hasCircuit)) continue;
    if (hasCircuit || (isUsed(one) && !registers.some((other) => areUsedAtOnce(other, one)))) one.register = 'general';
  }
  // In any language, columns that take turns row after row are the tariffs of one meter.
  const takeTurns = (one: Candidate, position: number): boolean =>
    !one.register &&
    !isChosen(one) &&
    isUsed(one) &&
    !candidates.slice(0, position).some((other) => areUsedAtOnce(other, one));
  const usedRows = candidates.reduce((sum, { values }) => sum + values.filter(Boolean).length, 0);
  const rows = Math.max(...candidates.map(({ values }) => values.length));
  if (candidates.length < 2 || candidates.length > 6 || usedRows < Math.max(ENOUGH_ROWS, 0.9 * rows)) return;
  if (candidates[0].metric === 'electricity_submeter' || !candidates.every(takeTurns)) return;
  for (const one of candidates) Object.assign(one, { register: one.words || String(one.track.column.index), tag: '' });
  if (candidates.some(({ direction }) => !direction))
    remarks.doubt({
      about: 'metric',
      subject: candidates[0].label,
      message: `${labelOf([...candidates])} are never used at the same time, and were added up as the tariffs of one meter.`,
      advice: USE_LAYOUT,
    });
}

/** Registers beside their total, or the same usage in a second unit. */
function leaveOutTwin(sum: Sum, sums: readonly Sum[]): void {
  const [first] = sum;
  const twin = sums.find((other, position) => {
    const [whole] = other;
    if (other === sum || whole.reason || (whole.tag !== first.tag && !first.register)) return false;
    if (first.register && !whole.register && WORDS.total.test(whole.words)) return true;
    const mayRepeat = first.register
      ? !whole.register || first.phaseOf
      : whole.scale?.unit !== first.scale?.unit && position < sums.indexOf(sum);
    return mayRepeat && !whole.phaseOf && isAbout(sizeOfSum(other), sizeOfSum(sum));
  });
  if (twin) for (const one of sum) leaveOut(one, `${labelOf(twin)} holds the same usage.`);
}

function isCalledWhole([{ words, register, phaseOf }]: Sum): boolean {
  return (!register && WORDS.total.test(words)) || (WORDS.mains.test(words) && (!register || phaseOf !== undefined));
}

function nameSums(sums: readonly Sum[], isApart: (one: Candidate) => boolean, context: ReadingContext): void {
  const called = sums.length === 1 ? sums[0] : (sums.find((sum) => sum.some(isChosen)) ?? sums.find(isCalledWhole));
  for (const sum of sums.filter((one) => one !== called)) {
    const [first] = sum;
    const name = isApart(first) ? first.tag : first.header || first.label;
    // Those with one name would be added up.
    const isTaken = sums.some(([other]) => other.name === name);
    for (const one of sum) one.name = isTaken ? `${name} ${first.track.column.index + 1}` : name;
  }
  if (sums.length < 2 || sums[0][0].metric === 'electricity_submeter') return;
  const isImport = sums[0][0].metric === 'electricity_import';
  const main =
    called ??
    (sums.some(([{ direction }]) => direction) || !isImport
      ? undefined
      : sums.find((sum) => holdsAll(sum, sums.filter((other) => other !== sum).flat())));
  const isUnworded = ({ hasOwnUnit, track }: Candidate): boolean => !hasOwnUnit && !isNamed(track.column);
  for (const one of sums.filter((sum) => sum !== main && !sum.some(isChosen)).flat()) {
    const isAppliance = !isApart(one) && !one.direction && !one.register && !WORDS.meter.test(one.words);
    if (isUnworded(one) && !sums.flat().every(isUnworded)) leaveOut(one, 'Its header was not understood.');
    else if (isImport && (main || isAppliance) && one.direction !== 'import') one.metric = 'electricity_submeter';
  }
  doubtSums(sums, called, context);
}

/** Several series from one meter's columns are a guess, unless the file calls one the whole or numbers them. */
function doubtSums(sums: readonly Sum[], called: Sum | undefined, { remarks }: ReadingContext): void {
  const open = sums.filter((sum) => !sum.some(isChosen));
  const isCircuit = (sum: Sum): boolean =>
    sum[0].metric === 'electricity_submeter' && !sum[0].reason && sizeOfSum(sum) <= sizeOfSum(called ?? []);
  const areNumbered = new Set(sums.map(([{ words }]) => words.replace(/\d+/g, '#'))).size === 1;
  const areMeters =
    areNumbered &&
    sums.every(
      ([one]) =>
        one.metric !== 'electricity_submeter' &&
        (WORDS.meter.test(one.words) || one.direction === 'solar' || one.track.texts.meters.length > 1),
    );
  if (open.length === 0 || areMeters || (called && open.every((sum) => sum === called || isCircuit(sum)))) return;
  const told = sums
    .slice(0, 6)
    .map((sum) => `${labelOf(sum)} ${sum[0].reason ? 'was left out' : `as ${sum[0].metric?.replaceAll('_', ' ')}`}`);
  remarks.doubt({
    about: 'metric',
    subject: open[0][0].label,
    message: `The file does not say how its columns belong together. Each was taken by itself: ${told.join(', ')}${sums.length > 6 ? ', and more' : ''}.`,
    advice: USE_LAYOUT,
  });
}
