import type { VNode } from 'preact';
import { MINUTE } from '../../../metering/time.ts';
import type { takeoverReply } from '../../../outputs/homeassistant/takeover/routes.ts';
import { change, type Reply } from '../../data/api.ts';
import { useGet } from '../../data/load.ts';
import { go } from '../../data/route.ts';
import { Button } from '../../ui/button.tsx';
import { Badge, lookOf } from '../../ui/icon.tsx';
import { Card, Chip, Notice, Row, Rows } from '../../ui/layout.tsx';
import { toast } from '../../ui/toast.tsx';
import { unitPrice } from '../../words/figures.ts';
import { type Phrase, t } from '../../words/words.ts';

type Plan = Reply<typeof takeoverReply>;
type Item = Plan['items'][number];

const REASONS: Record<Plan['left_out'][number]['reason'], Phrase> = {
  missing: 'Home Assistant no longer has it.',
  unfit: 'It is not a running total in a unit that Meterhouse knows for this.',
  twice: 'It is on the dashboard more than once, and is taken over once.',
  other_use: 'It already feeds a meter that measures something else.',
  power: 'It is not a live power or flow sensor.',
  price: 'Its price cannot be used. Enter a tariff.',
  some_prices: 'Only some of its registers have a price. Enter a tariff.',
  own_tariffs: 'Its registers have tariffs of their own. Remove those to get one bill.',
  daily_cost: 'Its daily cost adjustment. Enter a fixed charge in the tariff.',
  forecast: 'Its solar forecast stays in Home Assistant.',
  unknown: 'Meterhouse does not know this kind of source.',
};

/** What taking over the Energy dashboard would do, and the button that does it. Nothing if there is nothing to do. */
export function TakeoverCard(): VNode | null {
  const { data: plan, error } = useGet<typeof takeoverReply>('/home-assistant/takeover', undefined, 5 * MINUTE);
  if (!plan) return error ? <Notice mood="warn">{error}</Notice> : null;
  const isDue = plan.items.some(({ taken }) => !taken);
  if (!isDue)
    return plan.left_out.length > 0 ? (
      <Card title={t('Not taken over')}>
        <LeftOut plan={plan} />
      </Card>
    ) : null;
  const takeOver = async (): Promise<void> => {
    const { left_out } = await change<typeof takeoverReply>('POST', '/home-assistant/takeover');
    const unpriced = left_out.filter(({ reason }) => reason === 'price').map(({ what }) => what);
    if (unpriced.length > 0) toast(`${unpriced.join(', ')}: ${t(REASONS.price)}`, 'bad');
    else toast(t('Taken over. The history follows in a moment.'));
    go('/');
  };
  return (
    <Card
      title={t('Take over from Home Assistant')}
      note={t(
        'Everything on your Energy dashboard becomes a meter here, with its history and price. Nothing changes there.',
      )}
      actions={<Button look="primary" label={t('Take over')} onClick={takeOver} />}
    >
      <Rows>
        {plan.items.map((item) => (
          <Row
            key={item.registers[0].statistic_id}
            lead={<Badge {...lookOf(item.metric)} />}
            title={item.name}
            note={linesOf(item, plan.currency).map((line) => <div key={line}>{line}</div>)}
          >
            {item.taken && <Chip mood="good">{t('Already there')}</Chip>}
          </Row>
        ))}
      </Rows>
      {plan.left_out.length > 0 && (
        <>
          <h3>{t('Not taken over')}</h3>
          <LeftOut plan={plan} />
        </>
      )}
    </Card>
  );
}

function linesOf({ registers, power, inside, cost, price_unit }: Item, currency: string | null): string[] {
  const sensors = registers.map(({ sensor_name, price, price_entity }, index) => {
    const fixed = price !== null && currency && unitPrice(price, currency, String(price_unit));
    const priced = price_entity ? t('price from {entity}', { entity: price_entity }) : fixed;
    return `${index > 0 ? '+ ' : ''}${sensor_name}${priced ? ` · ${priced}` : ''}`;
  });
  return [
    ...sensors,
    power.length > 0 && t('Live from {names}', { names: power.join(', ') }),
    inside && t('Part of {name}', { name: inside }),
    cost === 'statistic' && t('With the costs that Home Assistant has for it'),
  ].filter((line): line is string => Boolean(line));
}

function LeftOut({ plan }: { plan: Plan }): VNode {
  return (
    <Rows>
      {plan.left_out.map(({ what, reason }) => (
        <Row key={`${reason} ${what}`} title={what} note={t(REASONS[reason])} />
      ))}
    </Rows>
  );
}
