import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { ReportReply, reportReply } from '../../../home/report-routes.ts';
import { type Bucket, bucketAt, USUAL_LENGTH } from '../../../metering/calendar.ts';
import { DAY, HOUR, MINUTE, QUARTER_HOUR, type Span, widenTo } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { get, spanQuery } from '../../data/api.ts';
import { home, now } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import { go, route } from '../../data/route.ts';
import { Segments } from '../../ui/button.tsx';
import { Select } from '../../ui/fields.tsx';
import { Loaded, Page, Table } from '../../ui/layout.tsx';
import { UNKNOWN } from '../../words/figures.ts';
import { period, spanOf } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { NoMeters } from '../meter/meters.tsx';
import { zoomHint } from '../meter/plot-area.tsx';
import { bucketsFor, isShowable, matchingPart, previous, snapped, usualBucket } from '../meter/range.ts';
import { SpanBar } from '../meter/span-bar.tsx';
import { BUCKET_NAMES } from '../meter/view.ts';
import { CalculatingNotice } from '../overview/calculating.tsx';
import { BreakdownCard } from './breakdown.tsx';
import { type Topic, topicsOf } from './layers.ts';
import { PowerCard } from './power.tsx';
import { StackChart } from './stack.tsx';
import { Caveats, Totals } from './totals.tsx';

/** It is loaded as a whole, so its figures never mix with another span's. */
interface Period {
  span: Span;
  bucket: Bucket;
  report: ReportReply;
  /** As much of the period before as has passed of this one, if the readings cover it. */
  before?: ReportReply;
}

async function loadPeriod(span: Span, bucket: Bucket): Promise<Period> {
  const zone = zoneNamed(home().timezone);
  const report = await get<typeof reportReply>('/home/usage', { ...spanQuery(span), bucket });
  const [first, last] = [report.first_reading, report.last_reading].map((text) => Date.parse(text ?? ''));
  const part = last > span.start ? matchingPart(span, previous(span, zone), last, zone) : undefined;
  const isFair = part && part.start >= first && part.start < part.end;
  return {
    span,
    bucket,
    report,
    before: isFair ? await get<typeof reportReply>('/home/usage', spanQuery(part)) : undefined,
  };
}

/** The period is in the address, so that Back undoes a zoom and a view can be bookmarked. */
function pathWith(changes: Record<string, string | undefined>): string {
  const query = Object.entries({ ...Object.fromEntries(route.value.query), ...changes });
  return `/history?${new URLSearchParams(query.filter((entry): entry is [string, string] => entry[1] !== undefined))}`;
}

function show(wanted: Span): void {
  const { start, end } = widenTo({ start: wanted.start, end: Math.max(wanted.end, wanted.start + HOUR) }, QUARTER_HOUR);
  if (isShowable({ start, end })) go(pathWith({ from: String(start), to: String(end), by: undefined }));
}

function bucketsOf(span: Span): Bucket[] {
  const buckets = bucketsFor(span).filter((bucket) => bucket !== 'minute');
  return buckets.length > 0 ? buckets : ['quarter_hour'];
}

export function HistoryPage(): VNode {
  const { timezone, meters } = home();
  const { query } = route.value;
  const asked = { start: Number(query.get('from')), end: Number(query.get('to')) };
  const span = isShowable(asked) ? widenTo(asked, QUARTER_HOUR) : bucketAt(now(), 'day', zoneNamed(timezone));
  const buckets = bucketsOf(span);
  const bucket =
    [query.get('by'), usualBucket(span)].flatMap((one) => buckets.filter((b) => b === one))[0] ?? buckets[0];
  // A long period takes more work, and hardly changes.
  const every = span.end - span.start > 2 * USUAL_LENGTH.month ? 10 * MINUTE : MINUTE;
  const loading = useLoad(JSON.stringify([span, bucket, meters]), () => loadPeriod(span, bucket), every);
  const [pointed, setPointed] = useState<Span | undefined>(undefined);
  const report = loading.data?.report;
  const { first_reading: first = null, last_reading: last = null } = report ?? {};
  const extent = first && last ? spanOf({ start: first, end: last }) : { start: now(), end: now() };
  // A home that has only a utility's files has nothing to show for today.
  const hasEnded = !isShowable(asked) && !loading.isStale && extent.end <= span.start;
  useEffect(() => {
    if (!hasEnded) return;
    const { start, end } = bucketAt(extent.end - 1, 'month', zoneNamed(timezone));
    location.replace(`#${pathWith({ from: String(start), to: String(end) })}`);
  }, [hasEnded]);
  if (meters.length === 0)
    return (
      <Page title={t('History')}>
        <NoMeters />
      </Page>
    );
  return (
    <Page title={t('History')} note={t('Your whole home, for any period')}>
      {report && report.calculating.length > 0 && <CalculatingNotice ids={report.calculating} />}
      <section class="card" aria-label={t('Period')}>
        <SpanBar {...{ span, timezone, show, extent, pointed }} />
        <Loaded from={loading}>{(loaded) => <PeriodView {...loaded} onPoint={setPointed} />}</Loaded>
      </section>
      {report && (
        <div class="loaded" aria-busy={loading.isStale}>
          <BreakdownCard report={report} note={period(loading.data?.span ?? span)} />
        </div>
      )}
      {report && extent.end > now() - DAY && ('grid_import' in report.total || 'house' in report.total) && (
        <PowerCard />
      )}
    </Page>
  );
}

function PeriodView({ span, bucket, report, before, onPoint }: Period & { onPoint(span: Span): void }): VNode {
  const { timezone } = home();
  const topics = topicsOf(report);
  const topic = topics.find(({ key }) => key === route.value.query.get('show')) ?? topics.at(0);
  const bars = report.rows.map(spanOf);
  if (!topic) return <p class="none">{t('No readings in this period')}</p>;
  return (
    <>
      <Totals report={report} before={before} />
      <Caveats report={report} />
      <div class="toolbar topics">
        {topics.length > 1 && (
          <Segments
            label={t('What to show')}
            choices={topics.map(({ key, name }) => [key, name])}
            value={topic.key}
            onChange={(key) => go(pathWith({ show: key }))}
          />
        )}
        <div class="actions inline">
          <Select
            key={`${span.start} ${span.end} ${bucket}`}
            label={t('Per')}
            value={bucket}
            choices={bucketsOf(span).map((name) => [name, t(BUCKET_NAMES[name])])}
            onChange={(by) => go(pathWith({ by }))}
          />
        </div>
      </div>
      <StackChart
        stack={{ span, bucket, zone: timezone, bars, layers: topic.layers, unit: topic.unit }}
        label={t('Chart. The arrow keys choose a bar, and Enter zooms in.')}
        hint={zoomHint()}
        timeOf={(bar) => period(bar)}
        textOf={topic.textOf}
        onPoint={onPoint}
        onZoom={(chosen) => show(snapped(chosen, zoneNamed(timezone)))}
      />
      <LayerTable topic={topic} bars={bars} />
    </>
  );
}

function LayerTable({ topic: { name, layers, textOf }, bars }: { topic: Topic; bars: Span[] }): VNode {
  const [isOpen, setOpen] = useState(false);
  const cell = (value: number | null | undefined): string => (typeof value === 'number' ? textOf(value) : UNKNOWN);
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{t('Show as a table')}</summary>
      {isOpen && (
        <Table
          label={name}
          head={[t('Period'), ...layers.map((layer) => layer.name)]}
          rows={bars.map((bar, index) => [period(bar), ...layers.map(({ values }) => cell(values[index]))])}
        />
      )}
    </details>
  );
}
