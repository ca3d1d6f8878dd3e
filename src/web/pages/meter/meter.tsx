import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { meterAnomaliesReply } from '../../../api/anomalies.ts';
import type { coverageReply } from '../../../api/dashboard/coverage.ts';
import { bucketAt } from '../../../metering/calendar.ts';
import { isLevel } from '../../../metering/meter.ts';
import { DAY, overlaps, type Span } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { change, get, spanQuery } from '../../data/api.ts';
import { may, now } from '../../data/home.ts';
import { useGet, useLoad } from '../../data/load.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { go, route } from '../../data/route.ts';
import { Button } from '../../ui/button.tsx';
import { EditButton, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { lookOf } from '../../ui/icon.tsx';
import { Empty, Loaded, Notice, Page } from '../../ui/layout.tsx';
import { metricName } from '../../words/metric-names.ts';
import { ago, spanOf } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { LiveValue } from '../overview/tile.tsx';
import { DashboardWarning, MeterSpikes } from '../takeover/notices.tsx';
import { canBeBroughtBack, withUndo } from '../trash.tsx';
import { AnomalyCard, type Choice, HeldNotice } from './anomalies.tsx';
import { keyOf } from './anomaly-entry.tsx';
import { ExportDialog } from './dialogs.tsx';
import { EarlierHistory } from './earlier-history.tsx';
import { FormulaDialog } from './formula-dialog.tsx';
import { HeatMap } from './heat-map.tsx';
import { History } from './history.tsx';
import { MeterDialog } from './meter-dialog.tsx';
import { dependantsOf, PartsCard } from './parts.tsx';
import { bucketsFor, daysAround, isShowable, usualBucket } from './range.ts';
import { ReadingDialog } from './reading-dialog.tsx';
import { ReadingsCard } from './readings.tsx';
import { showSpan } from './view.ts';

/** A run of intervals is held back one by one, and the list has them all. */
const MOST_HELD = 3;

async function loadExtent(meter: Meter): Promise<{ extent?: Span }> {
  const query = spanQuery({ start: 0, end: DAY });
  const { first_reading: first, last_reading: last } = await get<typeof coverageReply>(
    `/meters/${meter.id}/coverage`,
    query,
  );
  return first && last ? { extent: { start: Date.parse(first), end: Date.parse(last) } } : {};
}

function askedSpan(): Span | undefined {
  const span = { start: Number(route.value.query.get('from')), end: Number(route.value.query.get('to')) };
  return isShowable(span) ? span : undefined;
}

/** Today for a meter that is read as it runs; else the last month that has readings. */
function firstSpan(meter: Meter, extent: Span): Span {
  const zone = zoneNamed(meter.timezone);
  const today = bucketAt(now(), 'day', zone);
  return (meter.source || meter.formula) && extent.end > today.start
    ? today
    : bucketAt(
        Math.max(extent.start, Math.min(now(), extent.end) - 1),
        extent.start >= today.start ? 'day' : 'month',
        zone,
      );
}

function consequenceOfRemoving(meter: Meter): string {
  const names = dependantsOf(meter).map(({ name }) => name);
  return [
    ...(names.length > 0
      ? [t('These are calculated from it, and lose their usage: {names}.', { names: names.join(', ') })]
      : []),
    meter.formula
      ? t('Its tariff and its rules go too. The meters that it is calculated from stay.')
      : t('All its readings, its tariff and its rules go too. A source that still feeds it makes it anew.'),
    canBeBroughtBack(),
  ].join(' ');
}

export function MeterPage({ meter }: { meter: Meter }): VNode {
  const loading = useLoad(meter.id, () => loadExtent(meter));
  const extent = loading.data?.extent;
  const span = askedSpan() ?? (extent && firstSpan(meter, extent));
  const remove = async (): Promise<void> => {
    await change('DELETE', `/meters/${meter.id}`, undefined, { force: dependantsOf(meter).length > 0 });
    go('/meters');
  };
  const actions = (
    <>
      {may('write') && !meter.formula && (
        <Button icon="plus" label={t('Enter a reading')} onClick={() => openDialog(<ReadingDialog meter={meter} />)} />
      )}
      {extent && (
        <Button
          look="bare"
          icon="download"
          label={t('Export')}
          onClick={() => openDialog(<ExportDialog meter={meter} />)}
        />
      )}
      {may('write') && (
        <EditButton
          name={meter.name}
          dialog={meter.formula ? <FormulaDialog meter={meter} /> : <MeterDialog meter={meter} />}
        />
      )}
      {may('admin') && (
        <RemoveButton
          name={meter.name}
          consequence={[<DashboardWarning key={meter.id} meter={meter.id} />, consequenceOfRemoving(meter)]}
          remove={() => withUndo(remove)}
        />
      )}
    </>
  );
  const note = (
    <>
      {metricName(meter.metric)}
      <LiveValue meter={meter} after=" · " />
      {extent && ` · ${t('Last reading {when}', { when: ago(new Date(extent.end).toISOString()) })}`}
    </>
  );
  return (
    <Page title={meter.name} note={note} actions={actions}>
      <EarlierHistory id={meter.id} />
      <Loaded from={loading}>
        {() =>
          extent && span ? (
            <Records meter={meter} extent={extent} span={span} />
          ) : (
            <div class="card">
              <Empty icon="gauge">
                {meter.formula
                  ? t('Usage shows once all its parts have readings for the same time.')
                  : t('No readings yet. Usage shows once there are two, or after an import.')}
              </Empty>
            </div>
          )
        }
      </Loaded>
      {meter.formula && <PartsCard meter={meter} />}
    </Page>
  );
}

/** A link from the overview names the anomaly that it is about. */
function askedChoice(): Choice | undefined {
  const key = route.value.query.get('anomaly');
  return key ? { keys: [key] } : undefined;
}

/** The usage, anomalies and readings of one span. */
function Records({ meter, extent, span }: { meter: Meter; extent: Span; span: Span }): VNode {
  const hasHistory = isLevel(meter) || extent.start < extent.end;
  const query = spanQuery(hasHistory ? span : { start: extent.start, end: extent.end + 1 });
  const found = useGet<typeof meterAnomaliesReply>(`/meters/${meter.id}/anomalies`, query);
  const [choice, setChoice] = useState(askedChoice);
  const [around, setAround] = useState<Anomaly | undefined>(undefined);
  useEffect(() => setAround(undefined), [span.start, span.end]);
  const { anomalies = [], held = [], more = false, validating } = found.data ?? {};
  const asked = bucketsFor(span).find((bucket) => bucket === route.value.query.get('by'));
  const choose = (chosen: Anomaly[]): void => setChoice({ keys: chosen.map(keyOf) });
  const showHeld = (anomaly: Anomaly): void => {
    if (!overlaps(spanOf(anomaly), span)) showSpan(meter, daysAround(spanOf(anomaly), zoneNamed(meter.timezone)));
    choose([anomaly]);
  };
  return (
    <div class={`loaded ${lookOf(meter.metric).tone}`}>
      {validating && (
        <Notice mood="plain">{t('The history is being checked anew. Older usage may still change.')}</Notice>
      )}
      {meter.source === 'home_assistant_sensors' && <MeterSpikes meter={meter} />}
      {held.slice(0, MOST_HELD).map((anomaly) => (
        <HeldNotice key={keyOf(anomaly)} meter={meter} anomaly={anomaly} onShow={() => showHeld(anomaly)} />
      ))}
      {hasHistory ? (
        <History {...{ meter, extent, span, anomalies }} bucket={asked ?? usualBucket(span)} onAnomalies={choose} />
      ) : (
        <div class="card">
          <Empty icon="gauge">{t('One reading is stored. Usage shows from the next.')}</Empty>
        </div>
      )}
      {(found.error || anomalies.length > 0) && (
        <Loaded from={found}>
          {() =>
            anomalies.length > 0 && (
              <AnomalyCard
                {...{ meter, anomalies, choice }}
                hasOlder={more}
                onReadings={(anomaly) => setAround({ ...anomaly })}
              />
            )
          }
        </Loaded>
      )}
      {hasHistory && <HeatMap meter={meter} until={Math.min(span.end, now(), extent.end)} />}
      {!meter.formula && (
        <ReadingsCard meter={meter} span={span} around={around} onLeave={() => setAround(undefined)} />
      )}
    </div>
  );
}
