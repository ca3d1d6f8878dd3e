import type { VNode } from 'preact';
import type { ReportReply } from '../../../home/report-routes.ts';
import { MINUTE } from '../../../metering/time.ts';
import { meterName } from '../../data/home.ts';
import { Figure, Notice } from '../../ui/layout.tsx';
import { duration, money, number, percent, quantity } from '../../words/figures.ts';
import { t } from '../../words/words.ts';
import { mediumName } from './layers.ts';

type Amount = number | null | undefined;

function changeOf(amount: Amount, before: Amount): string | undefined {
  if (typeof amount !== 'number' || !before || before < 0 || amount < 0) return undefined;
  const change = number(amount / before - 1, { style: 'percent', signDisplay: 'exceptZero' });
  return t('{change} vs. before', { change });
}

export function Totals({ report, before: earlier }: { report: ReportReply; before?: ReportReply }): VNode {
  const { total, currency, media } = report;
  // A gap in either period would pass for a saving.
  const before = [report, earlier].some((one) => one?.gaps.length) ? undefined : earlier;
  const hasSupply = [total.solar, total.grid_export, total.battery_discharge, total.house].some(
    (one) => one !== undefined,
  );
  const own =
    total.self_sufficiency === null
      ? undefined
      : t('{share} self-sufficient', { share: percent(total.self_sufficiency) });
  const kept =
    total.self_consumption === null ? undefined : t('{share} stayed here', { share: percent(total.self_consumption) });
  return (
    <dl class="figures packed totals">
      {currency && (
        <Figure label={t('Total cost')} note={changeOf(total.cost, before?.total.cost)}>
          {money(total.cost, currency)}
        </Figure>
      )}
      {(total.grid_import !== undefined || total.house !== undefined) && (
        <Figure label={t('Electricity used')} note={changeOf(total.used, before?.total.used)}>
          {quantity(total.used, 'kWh')}
        </Figure>
      )}
      {hasSupply && total.grid_import !== undefined && (
        <Figure label={t('From the grid')} note={total.solar === undefined ? undefined : own}>
          {quantity(total.grid_import, 'kWh')}
        </Figure>
      )}
      {total.solar !== undefined && (
        <Figure label={t('Solar')} note={kept}>
          {quantity(total.solar, 'kWh')}
        </Figure>
      )}
      {total.grid_export !== undefined && (
        <Figure label={t('To the grid')}>{quantity(total.grid_export, 'kWh')}</Figure>
      )}
      {media.map(({ unit, amount, meters }, index) => (
        <Figure
          key={meters[0]}
          label={mediumName(media[index], report)}
          note={changeOf(amount, before?.media[index]?.amount)}
        >
          {quantity(amount, unit)}
        </Figure>
      ))}
    </dl>
  );
}

/** What a reader must know to trust the figures. */
export function Caveats({ report }: { report: ReportReply }): VNode | null {
  const { gaps, total, accounts, currency, without_tariff: unpriced, home } = report;
  const names = (ids: string[]): { names: string } => ({ names: ids.map(meterName).join(', ') });
  const foreign = accounts.filter((account) => account.currency !== currency).map(({ id }) => id);
  const lacking = gaps.map(({ id, minutes }) => `${meterName(id)} (${duration(minutes * MINUTE)})`);
  const lines = [
    gaps.length > 0 && t('Readings are missing, so the totals are incomplete: {names}.', { names: lacking.join(', ') }),
    report.estimated.length > 0 &&
      t('Some bars are estimates, since one reading covers several of them: {names}.', names(report.estimated)),
    total.solar !== undefined &&
      total.grid_export === undefined &&
      total.house === undefined &&
      t('Without a meter for what goes to the grid, the use is not known on days with sun.'),
    Boolean(total.grid_export) &&
      [total.solar, total.battery_discharge, total.house].every((one) => one === undefined) &&
      t('Electricity goes to the grid, but no meter measures your solar panels. The use is higher than shown.'),
    currency && unpriced.length > 0 && t('Not in the total cost, for lack of a tariff: {names}.', names(unpriced)),
    foreign.length > 0 && t('Not in the total cost, since it is in another currency: {names}.', names(foreign)),
    accounts.some(({ role }) => role === 'grid_import' || role === 'house') &&
      home.unpriced > 0.005 &&
      t('No price is known for {amount}, which the costs leave out.', { amount: quantity(home.unpriced, 'kWh') }),
  ].filter((line) => typeof line === 'string');
  return lines.length === 0 ? null : (
    <Notice mood="plain">
      {lines.map((line) => (
        <p key={line}>{line}</p>
      ))}
    </Notice>
  );
}
