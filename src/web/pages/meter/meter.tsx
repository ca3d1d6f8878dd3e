import type { VNode } from 'preact';
import type { coverageReply } from '../../../api/dashboard/coverage.ts';
import { BUCKETS, bucketAt } from '../../../metering/calendar.ts';
import { isLevel } from '../../../metering/meter.ts';
import { DAY, type Span } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { change, get, spanQuery } from '../../data/api.ts';
import { may, now } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { go, route } from '../../data/route.ts';
import { Button } from '../../ui/button.tsx';
import { EditButton, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { lookOf } from '../../ui/icon.tsx';
import { Empty, Loaded, Page } from '../../ui/layout.tsx';
import { metricName } from '../../words/metric-names.ts';
import { ago } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { LiveValue } from '../overview/tile.tsx';
import { ExportDialog, MeterDialog, ReadingDialog } from './dialogs.tsx';
import { HeatMap } from './heat-map.tsx';
import { History } from './history.tsx';
import { bucketsFor, isShowable, usualBucket } from './range.ts';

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
  return meter.source && extent.end > today.start
    ? today
    : bucketAt(
        Math.max(extent.start, Math.min(now(), extent.end) - 1),
        extent.start >= today.start ? 'day' : 'month',
        zone,
      );
}

export function MeterPage({ meter }: { meter: Meter }): VNode {
  const loading = useLoad(meter.id, () => loadExtent(meter));
  const extent = loading.data?.extent;
  const span = askedSpan() ?? (extent && firstSpan(meter, extent));
  const asked = BUCKETS.find((bucket) => bucket === route.value.query.get('by'));
  const remove = async (): Promise<void> => {
    await change('DELETE', `/meters/${meter.id}`);
    go('/meters');
  };
  const actions = (
    <>
      {may('write') && (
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
      {may('write') && <EditButton name={meter.name} dialog={<MeterDialog meter={meter} />} />}
      {may('admin') && (
        <RemoveButton
          name={meter.name}
          consequence={t(
            'All its readings, its tariff and its rules go too, for good. A source that still feeds it makes it anew.',
          )}
          remove={remove}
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
      <Loaded from={loading}>
        {() =>
          extent && span && (isLevel(meter) || extent.start < extent.end) ? (
            <div class={`loaded ${lookOf(meter.metric).tone}`}>
              <History
                meter={meter}
                extent={extent}
                span={span}
                bucket={asked && bucketsFor(span).includes(asked) ? asked : usualBucket(span)}
              />
              <HeatMap meter={meter} until={Math.min(span.end, now(), extent.end)} />
            </div>
          ) : (
            <div class="card">
              <Empty icon="gauge">
                {extent
                  ? t('One reading is stored. Usage shows from the next.')
                  : t('No readings yet. Usage shows once there are two, or after an import.')}
              </Empty>
            </div>
          )
        }
      </Loaded>
    </Page>
  );
}
