import type { ComponentChildren, VNode } from 'preact';
import type { ReportReply } from '../../../home/report-routes.ts';
import type { Unit } from '../../../metering/units.ts';
import { meterName } from '../../data/home.ts';
import { Card, Notice } from '../../ui/layout.tsx';
import { money, percent, quantity, sum } from '../../words/figures.ts';
import { t } from '../../words/words.ts';
import { type Consumer, colourOfMeter, deviceColour, mediumName, within } from './layers.ts';

type Share = Pick<Consumer, 'amount' | 'cost' | 'solar' | 'battery'>;

interface Line {
  name: string;
  href?: string;
  note?: ComponentChildren;
  /** How many others it is inside. */
  depth?: number;
  /** A heading sums the lines below it. */
  isHeading?: boolean;
  amount?: number | null;
  unit?: Unit;
  /** Its part of its medium's usage. */
  part?: number;
  colour?: string;
  cost?: number | null;
  currency?: string;
}

/** Less than this rounds to nothing on the page. */
const SLIGHT = 0.005;

function originOf({ amount, solar, battery }: Share): string | undefined {
  const shown = (part: number): boolean => Boolean(amount && amount > 0 && part / amount >= SLIGHT);
  const share = (part: number): { share: string } => ({ share: percent(Math.min(1, part / (amount ?? 1))) });
  const parts = [
    shown(solar) && t('{share} solar', share(solar)),
    shown(battery) && t('{share} battery', share(battery)),
  ];
  return parts.filter(Boolean).join(' · ') || undefined;
}

/** What is left of a whole beside its parts. */
function restOf(whole: Share, parts: readonly Share[]): Share {
  const less = (key: keyof Share): number => (whole[key] ?? 0) - (sum(parts.map((part) => part[key])) ?? 0);
  const known = (key: 'amount' | 'cost'): number | null => (whole[key] === null ? null : less(key));
  return { amount: known('amount'), cost: known('cost'), solar: less('solar'), battery: less('battery') };
}

/** The lines of one medium's consumers, each followed by those inside it. */
function consumerLines(
  all: readonly Consumer[],
  whole: number | null,
  unit: Unit,
  colourOf: (rank: number) => string,
): Line[] {
  const lineOf = (share: Share, depth: number, colour: string): Omit<Line, 'name'> => {
    const { amount, cost } = share;
    return { amount, cost, unit, depth, colour, part: whole && amount ? amount / whole : 0, note: originOf(share) };
  };
  const linesOf = (consumer: Consumer, depth: number, colour: string): Line[] => {
    const parts = within(all, consumer.id);
    const name = meterName(consumer.id);
    const rest = restOf(consumer, parts);
    return [
      { name, href: `#/meters/${consumer.id}`, ...lineOf(consumer, depth, colour) },
      ...parts.flatMap((part) => linesOf(part, depth + 1, colour)),
      ...(parts.length > 0 && (rest.amount ?? 0) > 0
        ? [{ name: t('Rest of {name}', { name }), ...lineOf(rest, depth + 1, colour) }]
        : []),
    ];
  };
  return within(all, null).flatMap((consumer, rank) => linesOf(consumer, 0, colourOf(rank)));
}

function electricityLines(report: ReportReply): Line[] {
  const { total, devices, always_on: steady, untracked, accounts, currency } = report;
  const own = accounts.filter(({ role }) => ['grid_import', 'grid_export', 'house', 'device'].includes(role));
  const costOf = (list: typeof own): number | null =>
    sum(list.filter((one) => one.currency === currency).map(({ cost }) => cost));
  const whole = total.used ?? sum(within(devices, null).map(({ amount }) => amount));
  if (whole === null && costOf(own) === null) return [];
  const part = (amount: number | null): number => (whole && amount ? Math.max(0, amount / whole) : 0);
  const energy = ({ amount, cost }: Share): Omit<Line, 'name'> => ({ amount, cost, unit: 'kWh', part: part(amount) });
  const power = t('About {power} day and night', { power: quantity(steady.power, 'W') });
  // A device that is billed by itself costs what its bill says.
  const priced = devices.map((device) => ({
    ...device,
    cost: own.find(({ id }) => id === device.id)?.cost ?? device.cost,
  }));
  const lines: (Line | false)[] = [
    {
      name: t('Electricity'),
      isHeading: true,
      amount: total.used,
      unit: 'kWh',
      cost: costOf(own),
      note: originOf(report.home),
    },
    ...consumerLines(priced, whole, 'kWh', deviceColour),
    Boolean(steady.amount) && { name: t('Always on'), colour: '--always-on', note: power, ...energy(steady) },
    (untracked.amount ?? 0) >= SLIGHT && {
      name: t('Not tracked'),
      colour: '--untracked',
      note: <a href="#/appliances">{t('See the appliances found in it')}</a>,
      ...energy(untracked),
    },
    Math.abs(report.battery_cost ?? 0) >= SLIGHT && {
      name: t('Battery'),
      note: t('Charged from the grid, less what was used of that'),
      cost: report.battery_cost,
    },
    Math.abs(report.other_cost ?? 0) >= SLIGHT && { name: t('Fixed and other charges'), cost: report.other_cost },
    Boolean(total.grid_export) && {
      name: t('To the grid'),
      amount: total.grid_export,
      unit: 'kWh',
      cost: costOf(own.filter(({ role }) => role === 'grid_export')),
    },
  ];
  return lines.filter((line) => line !== false);
}

function mediumLines(medium: ReportReply['media'][number], report: ReportReply): Line[] {
  const [{ unit, amount, meters, parts }, { accounts }] = [medium, report];
  const own = accounts.filter(({ id }) => meters.includes(id));
  const cost = sum(own.filter(({ currency }) => currency === own[0].currency).map((account) => account.cost));
  const colour = colourOfMeter(meters[0]);
  const rest = restOf({ amount, cost, solar: 0, battery: 0 }, within(parts, null));
  const lines: Line[] = [
    { name: mediumName(medium, report), href: `#/meters/${meters[0]}`, isHeading: true, amount, unit, cost },
    ...consumerLines(parts, amount, unit, () => colour),
  ];
  if (parts.length > 0 && amount && (rest.amount ?? 0) > 0)
    lines.push({
      name: t('The rest, with fixed charges'),
      ...rest,
      unit,
      colour: '--untracked',
      part: (rest.amount ?? 0) / amount,
    });
  return amount === null && cost === null ? [] : lines.map((line) => ({ ...line, currency: own[0]?.currency }));
}

/** Two meters never agree exactly, so a small excess says nothing. */
function exceeds(rest: number | null, whole: number | null): boolean {
  return rest !== null && whole !== null && rest < -Math.max(0.05, 0.03 * whole);
}

export function BreakdownCard({ report, note }: { report: ReportReply; note: string }): VNode | null {
  const { currency, total, devices, untracked, media } = report;
  const lines = [...electricityLines(report), ...media.flatMap((medium) => mediumLines(medium, report))];
  if (lines.length === 0) return null;
  const isOverfull =
    exceeds(untracked.amount, total.used) ||
    devices.some((device) => exceeds(restOf(device, within(devices, device.id)).amount, device.amount));
  const hasOwnSupply = total.solar !== undefined || total.battery_discharge !== undefined;
  return (
    <Card title={t('Where it went')} note={note} actions={<a href="#/settings?home">{t('Arrange your meters')}</a>}>
      {isOverfull && (
        <Notice mood="warn">
          {t(
            'Some devices add up to more than what they are part of. One may be inside another, or be measured twice.',
          )}
        </Notice>
      )}
      <table class="breakdown" aria-label={t('Where it went')}>
        <thead>
          <tr>
            <th scope="col">{t('Name')}</th>
            <th scope="col" class="part-of">
              {t('Share')}
            </th>
            <th scope="col">{t('Used')}</th>
            {currency && <th scope="col">{t('Cost')}</th>}
          </tr>
        </thead>
        <tbody>
          {lines.map((line, index) => (
            <LineRow key={index} line={line} currency={currency} />
          ))}
          {currency && (
            <LineRow line={{ name: t('Total cost'), isHeading: true, cost: total.cost }} currency={currency} />
          )}
        </tbody>
      </table>
      {!currency && (
        <p class="quiet">
          {t('With a tariff, you see what each of these costs.')} <a href="#/tariffs">{t('Set a tariff')}</a>
        </p>
      )}
      {currency && hasOwnSupply && (
        <p class="quiet">
          {t(
            'Each is priced at the time it ran: your own solar is free, and the battery costs what it was charged for.',
          )}
        </p>
      )}
    </Card>
  );
}

function LineRow({ line, currency }: { line: Line; currency: string | null }): VNode {
  const { name, href, note, depth = 0, isHeading, amount, unit, part, colour, cost } = line;
  const bar = part !== undefined && <i class="part-bar" style={{ '--part': Math.min(1, part) }} />;
  return (
    <tr class={isHeading ? 'group' : ''} style={{ '--tone': `var(${colour ?? '--edge'})`, '--depth': depth }}>
      <th scope="row">
        {href ? (
          <a class="row-title" href={href}>
            {name}
          </a>
        ) : (
          <span class="row-title">{name}</span>
        )}
        {note && <div class="quiet">{note}</div>}
        {bar}
      </th>
      <td class="part-of">
        {part !== undefined && (
          <div>
            {bar}
            <span class="quiet">{percent(part)}</span>
          </div>
        )}
      </td>
      <td>{unit && quantity(amount, unit)}</td>
      {currency && <td>{money(cost, line.currency ?? currency)}</td>}
    </tr>
  );
}
