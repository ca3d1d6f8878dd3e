import type { VNode } from 'preact';
import type { placesReply } from '../../../home/place-routes.ts';
import { get } from '../../data/api.ts';
import { pricingOf } from '../../data/costs.ts';
import { meterWithId } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { t } from '../../words/words.ts';
import { RuleDialog } from './rule-dialog.tsx';

const BILLED_FIRST = ['grid_import', 'house', 'gas', 'water', 'device', 'other'];

/** The meters that count in the home and cost money, the likeliest first. */
async function billedMeters(): Promise<Meter[]> {
  const { meters: places } = await get<typeof placesReply>('/home/meters');
  return BILLED_FIRST.flatMap((wanted) =>
    places.filter(({ role, counts }) => role === wanted && counts).flatMap(({ id }) => meterWithId(id) ?? []),
  );
}

/** Starts a rule that limits a billing period: in money where there is a tariff, and otherwise in usage. */
export function BudgetButton({ meter: given }: { meter?: Meter }): VNode {
  const start = async (): Promise<void> => {
    const meters = given ? [given] : await billedMeters();
    const priced = (await Promise.all(meters.map(pricingOf))).find(({ cost }) => cost);
    const meter: Meter | undefined = priced?.meter ?? meters[0];
    openDialog(<RuleDialog budget={meter && { meter, type: priced ? 'cost_above' : 'usage_above' }} />);
  };
  return <Button icon="tag" label={t('Set a budget')} onClick={start} />;
}
