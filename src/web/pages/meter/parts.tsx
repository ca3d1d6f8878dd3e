import type { VNode } from 'preact';
import type { coverageReply } from '../../../api/dashboard/coverage.ts';
import { DAY } from '../../../metering/time.ts';
import { spanQuery } from '../../data/api.ts';
import { home, meterName } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { Card, Chip, Row } from '../../ui/layout.tsx';
import { number } from '../../words/figures.ts';
import { ago, time } from '../../words/times.ts';
import { t } from '../../words/words.ts';

/** The meters that are calculated from this one. */
export function dependantsOf({ id }: Meter): Meter[] {
  return home().meters.filter(({ parts }) => parts.some(({ meter }) => meter === id));
}

/** Tells which part is the reason that the history starts late, or that the present is missing. */
function Readings({ id, zone }: { id: string; zone: string }): VNode | null {
  const { data } = useGet<typeof coverageReply>(`/meters/${id}/coverage`, spanQuery({ start: 0, end: DAY }));
  if (!data) return null;
  const { first_reading: first, last_reading: last } = data;
  if (!first || !last) return <>{t('No readings')}</>;
  return (
    <>{`${t('Since {day}', { day: time(first, 'date', zone) })} · ${t('Last reading {when}', { when: ago(last) })}`}</>
  );
}

/** What a calculated meter is made of. */
export function PartsCard({ meter }: { meter: Meter }): VNode {
  return (
    <Card title={t('Calculated from')}>
      <ul class="rows">
        {meter.parts.map(({ meter: id, factor, optional, implied, missing }) => (
          <Row
            key={id}
            title={
              <>
                {factor < 0 ? '− ' : '+ '}
                {Math.abs(factor) !== 1 && `${number(Math.abs(factor), { maximumSignificantDigits: 6 })} × `}
                {missing ? meterName(id) : <a href={`#/meters/${id}`}>{meterName(id)}</a>}
              </>
            }
            note={
              missing ? (
                t('Bring it back from the trash, or change the calculation.')
              ) : (
                <Readings id={id} zone={meter.timezone} />
              )
            }
          >
            {missing && <Chip mood="warn">{t('A part is missing')}</Chip>}
            {optional && !implied && <Chip>{t('Zero where it has no readings')}</Chip>}
          </Row>
        ))}
      </ul>
      {meter.parts.some(({ optional }) => !optional) && (
        <p class="quiet">{t('Where one of these has no readings, this meter shows a gap.')}</p>
      )}
    </Card>
  );
}
