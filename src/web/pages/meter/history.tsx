import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type Bucket, USUAL_LENGTH } from '../../../metering/calendar.ts';
import { DAY, type Span } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { may } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { Button, Switch } from '../../ui/button.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Select } from '../../ui/fields.tsx';
import { Figure, Loaded, Table } from '../../ui/layout.tsx';
import { money, number, stated } from '../../words/figures.ts';
import { dates, period } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { Chart } from './chart.tsx';
import { EraseDialog } from './dialogs.tsx';
import { bucketsFor, snapped } from './range.ts';
import { SpanBar } from './span-bar.tsx';
import { BUCKET_NAMES, barText, loadView, showSpan, type View } from './view.ts';

export function History({
  meter,
  extent,
  span,
  bucket,
  anomalies,
  onAnomalies,
}: {
  meter: Meter;
  extent: Span;
  span: Span;
  bucket: Bucket;
  anomalies: Anomaly[];
  onAnomalies(chosen: Anomaly[]): void;
}): VNode {
  const zone = zoneNamed(meter.timezone);
  const [isCompared, setCompared] = useState(true);
  const [pointed, setPointed] = useState<Span | undefined>(undefined);
  const view = useLoad(JSON.stringify([meter, span, bucket, isCompared]), () =>
    loadView(meter, span, bucket, isCompared),
  );
  const show = (next: Span): void => showSpan(meter, next);

  return (
    <section class="card" aria-label={t('History')}>
      <SpanBar {...{ span, show, extent, pointed }} timezone={meter.timezone} />
      <Loaded from={view}>
        {(loaded) => (
          <>
            <Totals view={loaded} isCredit={meter.metric === 'electricity_export'} />
            <Chart
              {...{ meter, anomalies, onAnomalies }}
              view={loaded}
              onPoint={setPointed}
              onZoom={(chosen) => show(snapped(chosen, zone))}
            />
            <div class="toolbar">
              <div class="actions inline">
                <Select
                  key={`${span.start} ${span.end} ${bucket}`}
                  label={t('Per')}
                  value={bucket}
                  choices={bucketsFor(span).map((name) => [name, t(BUCKET_NAMES[name])])}
                  onChange={(name) => showSpan(meter, span, name as Bucket)}
                />
                <Switch
                  label={t('Compare')}
                  isLabelled
                  isOn={isCompared}
                  onChange={async (isOn) => setCompared(isOn)}
                />
              </div>
              {may('admin') && !meter.formula && (
                <Button
                  icon="trash"
                  label={t('Delete readings')}
                  onClick={() => openDialog(<EraseDialog meter={meter} span={span} />)}
                />
              )}
            </div>
            <BarTable view={loaded} />
          </>
        )}
      </Loaded>
    </section>
  );
}

function Totals({
  view: { total, before, unit, currency, isLevel, isIncomplete, zone, bucket },
  isCredit,
}: {
  view: View;
  isCredit: boolean;
}): VNode {
  const change =
    !isLevel && before?.isFair && before.total && total.value !== null ? total.value / before.total - 1 : undefined;
  const spanText = before && (USUAL_LENGTH[bucket] < DAY ? period : dates)(before.span, zone);
  return (
    <dl class="figures packed">
      <Figure label={isLevel ? t('Mean') : t('Total')} note={isIncomplete ? t('incomplete') : undefined}>
        {stated(total.value, unit)}
      </Figure>
      {isLevel && <Figure label={t('Lowest')}>{stated(total.min, unit)}</Figure>}
      {isLevel && <Figure label={t('Highest')}>{stated(total.max, unit)}</Figure>}
      {currency && <Figure label={isCredit ? t('Credit') : t('Cost')}>{money(total.cost, currency)}</Figure>}
      {before && before.total !== null && (
        <Figure label={t('Period before')} note={before.isIncomplete ? `${spanText}, ${t('incomplete')}` : spanText}>
          {stated(before.total, unit)}
        </Figure>
      )}
      {change !== undefined && (
        <Figure label={t('Change')}>{number(change, { style: 'percent', signDisplay: 'exceptZero' })}</Figure>
      )}
    </dl>
  );
}

function BarTable({ view: { bars, before, unit, currency, zone, isLevel } }: { view: View }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{t('Show as a table')}</summary>
      {isOpen && (
        <Table
          label={t('History')}
          head={[
            t('Period'),
            isLevel ? t('Mean') : t('Total'),
            ...(currency ? [t('Cost')] : []),
            ...(before ? [t('Period before')] : []),
          ]}
          rows={bars.map((bar, index) => [
            period(bar, zone),
            barText(bar, unit),
            ...(currency ? [money(bar.cost, currency)] : []),
            ...(before ? [stated(before.bars[index]?.value, unit)] : []),
          ])}
        />
      )}
    </details>
  );
}
