import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { readingsReply } from '../../../api/readings.ts';
import type { ReadingKind } from '../../../metering/reading.ts';
import { MINUTE, type Span } from '../../../metering/time.ts';
import { isValidated } from '../../../metering/validation/finding.ts';
import { change, get, type Reply, spanQuery } from '../../data/api.ts';
import { may } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { confirmFirst, openDialog } from '../../ui/dialog.tsx';
import { Select } from '../../ui/fields.tsx';
import { Chip, Loaded } from '../../ui/layout.tsx';
import { period, spanOf, time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { canBeBroughtBack, withUndo } from '../trash.tsx';
import { whenOf } from './anomaly-text.ts';
import { asRead, exactly } from './dial.ts';
import { ReadingDialog, type StoredReading } from './reading-dialog.tsx';

type Readings = Reply<typeof readingsReply>;

const PAGE = 15;
/** About so many readings after an anomaly are shown with it. */
const AFTER = 4;
const KIND_NAMES: Record<ReadingKind, Phrase> = {
  counter: 'Counter readings',
  interval: 'Amounts',
  rate: 'Power or flow',
  level: 'Levels',
};

function load(meter: Meter, kind: ReadingKind | undefined, span: Span): Promise<Readings> {
  return get<typeof readingsReply>(`/meters/${meter.id}/readings`, { ...spanQuery(span), kind, limit: PAGE });
}

/** With the reading at the span's very end, which closes its last step. */
async function loadWithin(meter: Meter, kind: ReadingKind | undefined, span: Span): Promise<Readings> {
  const page = await load(meter, kind, { ...span, end: span.end + 1 });
  return page.kind === 'interval' ? load(meter, page.kind, span) : page;
}

/** Readings may be seconds or months apart, so those up to the anomaly's end tell how far to look beyond it. */
async function loadAround(meter: Meter, kind: ReadingKind | undefined, { end }: Span): Promise<Readings> {
  const upTo = await load(meter, kind, { start: 0, end: end + 1 });
  const times = upTo.readings.map(({ start }) => Date.parse(start));
  const steps = times.slice(1).map((at, index) => times[index] - at);
  const usual = steps.sort((a, b) => a - b)[Math.floor((steps.length - 1) / 2)] ?? MINUTE;
  const page = await load(meter, upTo.kind ?? kind, { start: 0, end: end + AFTER * usual + 1 });
  return page.readings.some(({ start }) => Date.parse(start) < end) ? page : upTo;
}

interface ReadingsProps {
  meter: Meter;
  span: Span;
  /** Shows the readings around this anomaly, in the place of those of the span. */
  around?: Anomaly;
  onLeave(): void;
}

export function ReadingsCard({ meter, span, around, onLeave }: ReadingsProps): VNode {
  const card = useRef<HTMLElement>(null);
  const [isOpen, setOpen] = useState(false);
  useEffect(() => {
    if (!around) return;
    setOpen(true);
    card.current?.querySelector('summary')?.focus({ preventScroll: true });
    card.current?.scrollIntoView({ block: 'start' });
  }, [around]);
  return (
    <section ref={card} class="card" aria-label={t('Raw readings')}>
      <details open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>{t('Show the readings as they came')}</summary>
        {isOpen && (
          <ReadingList key={around?.id ?? `${span.start} ${span.end}`} {...{ meter, span, around, onLeave }} />
        )}
      </details>
    </section>
  );
}

function ReadingList({ meter, span, around, onLeave }: ReadingsProps): VNode {
  const [kind, setKind] = useState<ReadingKind | undefined>(
    around && isValidated(around.series) ? around.series : undefined,
  );
  /** Where each page after the first ends. */
  const [ends, setEnds] = useState<number[]>([]);
  const loading = useLoad(JSON.stringify([kind, ends]), () => {
    const end = ends.at(-1);
    if (end !== undefined) return load(meter, kind, { start: around ? 0 : span.start, end });
    return around ? loadAround(meter, kind, spanOf(around)) : loadWithin(meter, kind, span);
  });
  const turn = (shown: ReadingKind | null, next: number[]): void => {
    setKind(shown ?? undefined);
    setEnds(next);
  };
  return (
    <Loaded from={loading}>
      {({ kinds, kind: shown, unit, readings, more }) => (
        <>
          <div class="toolbar">
            <h2>{around ? t('Around {when}', { when: whenOf(meter, around) }) : period(span, meter.timezone)}</h2>
            <div class="actions inline">
              {around && <Button label={t('Show the chart’s period')} onClick={onLeave} />}
              {kinds.length > 1 && (
                <Select
                  label={t('Kind')}
                  value={shown}
                  choices={kinds.map((one) => [one, t(KIND_NAMES[one])])}
                  onChange={(chosen) => turn(chosen as ReadingKind, [])}
                />
              )}
            </div>
          </div>
          {shown && readings.length > 0 ? (
            <ul class="rows readings" aria-label={t(KIND_NAMES[shown])}>
              {readings.map(({ value, ...rest }) => (
                <ReadingRow
                  key={rest.id}
                  meter={meter}
                  reading={{ ...rest, kind: shown, ...asRead(meter, shown, { value, unit }) }}
                />
              ))}
            </ul>
          ) : (
            <p class="none">{t('No readings in this period')}</p>
          )}
          {(more || ends.length > 0) && (
            <div class="actions end">
              <Button label={t('Newer')} disabled={ends.length === 0} onClick={() => turn(shown, ends.slice(0, -1))} />
              <Button
                label={t('Older')}
                disabled={!more || readings.length === 0}
                onClick={() =>
                  loading.isStale || turn(shown, [...ends, Date.parse(readings[readings.length - 1].start)])
                }
              />
            </div>
          )}
        </>
      )}
    </Loaded>
  );
}

function ReadingRow({
  meter,
  reading,
}: {
  meter: Meter;
  reading: StoredReading & { id: string; believed: boolean };
}): VNode {
  const { kind, start, id, believed } = reading;
  const when = kind === 'interval' ? whenOf(meter, reading) : time(start, 'second', meter.timezone);
  const consequence = [
    t('The reading of {value} at {when} is deleted.', { value: exactly(reading), when }),
    kind === 'counter' ? t('Usage is then counted from the reading before it to the one after.') : '',
    canBeBroughtBack(),
  ];
  const remove = (): Promise<unknown> => withUndo(() => change('DELETE', `/meters/${meter.id}/readings/${id}`));
  return (
    <li>
      <span class="quiet">{when}</span>
      <span class="reading">
        {!believed && <Chip mood="warn">{t('Not counted')}</Chip>}
        {believed ? exactly(reading) : <s>{exactly(reading)}</s>}
      </span>
      {may('write') && (
        <span class="joined">
          <Button
            look="bare"
            icon="pencil"
            label={t('Correct the reading of {when}', { when })}
            onClick={() => openDialog(<ReadingDialog meter={meter} stored={reading} />)}
          />
          {may('admin') && (
            <Button
              look="bare"
              icon="trash"
              label={t('Delete the reading of {when}', { when })}
              onClick={() => confirmFirst(t('Delete a reading'), consequence.join(' '), t('Delete'), remove)}
            />
          )}
        </span>
      )}
    </li>
  );
}
