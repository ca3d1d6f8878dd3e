import type { VNode } from 'preact';
import type { accountsReply, ReportReply } from '../../../home/report-routes.ts';
import { MINUTE } from '../../../metering/time.ts';
import { get } from '../../data/api.ts';
import { type Pricing, pricingOf } from '../../data/costs.ts';
import { home, may, meterWithId } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Cost } from '../../data/replies.ts';
import { Badge, lookOf } from '../../ui/icon.tsx';
import { Card, Chip, Empty, Figure, Loaded } from '../../ui/layout.tsx';
import { money, unitPrice } from '../../words/figures.ts';
import { dates, spanOf } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { BudgetButton } from '../rules/budget.tsx';

interface Account extends Pricing {
  cost: Cost;
}

/** The meters that are really billed. An export meter whose credit is on one of their bills is shown with that. */
async function loadAccounts(): Promise<Account[]> {
  const { meters: ids } = await get<typeof accountsReply>('/home/accounts');
  const billed = ids.flatMap((id) => meterWithId(id) ?? []);
  const priced = (await Promise.all(billed.map(pricingOf))).filter((one): one is Account => one.cost !== undefined);
  const credited = priced.flatMap(({ credit, export_meter }) => (credit ? [export_meter] : []));
  return priced.filter(({ meter }) => !credited.includes(meter.id));
}

export function CostCard({ today }: { today: ReportReply }): VNode {
  const accounts = useLoad(JSON.stringify(home().meters), loadAccounts, MINUTE);
  const together = (accounts.data?.length ?? 0) > 1 && today.total.cost !== null && (
    <a href="#/history?show=cost">{t('{amount} in all today', { amount: money(today.total.cost, today.currency) })}</a>
  );
  return (
    <Card title={t('Costs')} actions={together}>
      <Loaded from={accounts}>
        {(loaded) =>
          loaded.length > 0 ? (
            <ul class="rows">
              {loaded.map((account) => (
                <AccountRow key={account.meter.id} {...account} />
              ))}
            </ul>
          ) : (
            <Empty icon="tag">
              {t('With a tariff, you see costs and the bill to expect.')} <a href="#/tariffs">{t('Set a tariff')}</a>
            </Empty>
          )
        }
      </Loaded>
      {may('write') && Boolean(accounts.data?.length) && (
        <div class="actions end">
          <BudgetButton />
        </div>
      )}
    </Card>
  );
}

function AccountRow({ meter, cost, credit }: Account): VNode {
  return (
    <li class="stack">
      <div class="row-main">
        <Badge {...lookOf(meter.metric)} />
        <div>
          <a class="row-title" href={`#/tariffs/${meter.id}`}>
            {meter.name}
          </a>{' '}
          {meter.metric === 'electricity_export' && <Chip mood="good">{t('Credit')}</Chip>}
          <p class="quiet">{costNote(cost, meter.timezone)}</p>
        </div>
      </div>
      <CostFigures cost={cost} credit={credit} />
    </li>
  );
}

export function costNote({ period, price, currency }: Cost, zone: string): string {
  const priceNow =
    price && price.with_tax !== null && t('now {price}', { price: unitPrice(price.with_tax, currency, price.unit) });
  return [dates(spanOf(period), zone), priceNow, price?.time_of_use].filter(Boolean).join(' · ');
}

/** The projected bill includes the export credit. The other two figures show it separately. */
export function CostFigures({ cost, credit }: { cost: Cost; credit?: Cost }): VNode {
  const earned = (amount: number | null | undefined): string | undefined =>
    amount ? t('{amount} earned', { amount: money(amount, credit?.currency) }) : undefined;
  const isSameCycle = credit?.period.start === cost.period.start;
  return (
    <dl class="figures">
      <Figure label={t('Today')} note={earned(credit?.today)}>
        {money(cost.today, cost.currency)}
      </Figure>
      <Figure label={t('This period')} note={isSameCycle ? earned(credit?.this_period) : undefined}>
        {money(cost.this_period, cost.currency)}
      </Figure>
      <Figure
        label={t('Projected bill')}
        note={credit && cost.projected_bill ? t('after the export credit') : undefined}
      >
        {money(cost.projected_bill?.total, cost.currency)}
      </Figure>
    </dl>
  );
}
