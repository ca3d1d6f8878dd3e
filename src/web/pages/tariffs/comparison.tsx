import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { TariffBody } from '../../../tariffs/schema.ts';
import type { comparisonReply } from '../../../tariffs/tariff-routes.ts';
import type { Reply } from '../../data/api.ts';
import { ask } from '../../data/api.ts';
import type { Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Card, Chip, Row, Table } from '../../ui/layout.tsx';
import { money, quantity } from '../../words/figures.ts';
import { dates, period, spanOf } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { TariffDialog } from './tariff-dialog.tsx';

type Outcome = Compared['tariffs'][number];
type Compared = Reply<typeof comparisonReply>;

export function Comparison({ meter, current }: { meter: Meter; current: TariffBody | undefined }): VNode {
  const [{ offers, compared }, setState] = useState<{ offers: TariffBody[]; compared?: Compared }>({ offers: [] });
  const compare = async (tariffs: TariffBody[]): Promise<void> =>
    setState({
      offers: tariffs,
      compared:
        tariffs.length > 0
          ? await ask<typeof comparisonReply>('POST', `/meters/${meter.id}/tariff/comparison`, { body: { tariffs } })
          : undefined,
    });
  const add = (): void =>
    openDialog(
      <TariffDialog
        meter={meter}
        title={t('Try another tariff')}
        action={t('Compare')}
        tariff={{ ...current, from: null, name: t('Offer {number}', { number: offers.length + 1 }) }}
        onSave={(offer) => compare([...offers, offer])}
      />,
    );
  const note = compared
    ? `${dates(spanOf(compared), meter.timezone)} · ${quantity(compared.usage, compared.unit)}`
    : t('See what the last year would have cost under another tariff. Nothing is changed.');
  return (
    <Card
      title={t('Comparison')}
      note={note}
      actions={<Button icon="plus" label={t('Try another tariff')} onClick={add} />}
    >
      {compared && <Outcomes meter={meter} compared={compared} drop={(index) => compare(offers.toSpliced(index, 1))} />}
    </Card>
  );
}

function Outcomes({
  meter,
  compared: { current, tariffs, unit },
  drop,
}: {
  meter: Meter;
  compared: Compared;
  drop(index: number): Promise<void>;
}): VNode {
  const all = current ? [current, ...tariffs] : tariffs;
  const nameOf = (outcome: Outcome): string => (outcome === current ? t('Your tariff') : (outcome.name ?? t('Tariff')));
  // Totals can be compared only if they price the same usage in the same currency.
  const extra = (outcome: Outcome): number =>
    current?.currency === outcome.currency && current.unpriced === outcome.unpriced ? outcome.total - current.total : 0;
  const verdict = (outcome: Outcome, more = extra(outcome)): VNode | false =>
    Math.abs(more) >= 0.005 && (
      <Chip mood={more < 0 === (meter.metric === 'electricity_export') ? 'warn' : 'good'}>
        {t(more < 0 ? '{amount} less' : '{amount} more', { amount: money(Math.abs(more), outcome.currency) })}
      </Chip>
    );
  return (
    <>
      <ul class="rows">
        {all.map((outcome, index) => (
          <Row
            key={index}
            title={
              <>
                {nameOf(outcome)} {verdict(outcome)}
              </>
            }
            note={
              outcome.unpriced > 0 &&
              t('{amount} has no price, and is left out.', { amount: quantity(outcome.unpriced, unit) })
            }
          >
            <strong>{money(outcome.total, outcome.currency)}</strong>
            {outcome === current ? (
              <span class="no-button" />
            ) : (
              <Button
                look="bare"
                icon="close"
                label={t('Remove {name}', { name: nameOf(outcome) })}
                onClick={() => drop(tariffs.indexOf(outcome))}
              />
            )}
          </Row>
        ))}
      </ul>
      <details>
        <summary>{t('By month')}</summary>
        <Table
          label={t('By month')}
          head={[t('Month'), ...all.map(nameOf)]}
          rows={all[0].months.map((month, index) => [
            period(spanOf(month), meter.timezone),
            ...all.map(({ months, currency }) => money(months[index]?.total, currency)),
          ])}
        />
      </details>
    </>
  );
}
