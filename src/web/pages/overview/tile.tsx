import type { VNode } from 'preact';
import type { TodayReply } from '../../../api/dashboard/today.ts';
import { live } from '../../data/live.ts';
import type { Meter } from '../../data/replies.ts';
import { useStore } from '../../data/store.ts';
import { Badge, lookOf } from '../../ui/icon.tsx';
import { Figure } from '../../ui/layout.tsx';
import { percent, quantity, sum, UNKNOWN } from '../../words/figures.ts';
import { ago, time } from '../../words/times.ts';
import { t } from '../../words/words.ts';

/** With `after`, it is a part of a line, and is left out while it is not known. */
export function LiveValue({ meter, after }: { meter: Meter; after?: string }): VNode | null {
  const present = useStore(live).meters.find(({ id }) => id === meter.id);
  const text = present?.unit ? quantity(present.value, present.unit) : UNKNOWN;
  return after && text === UNKNOWN ? null : (
    <span class="live">
      {after}
      {text}
    </span>
  );
}

function verdict({ total, usual_so_far: usual, last_reading, unit }: TodayReply): string {
  if (last_reading === null) return t('No readings yet');
  if (total === null) return t('Last reading {when}', { when: ago(last_reading) });
  if (usual === null) return t('No usual day is known yet');
  if (Math.abs(total - usual) <= 0.05 * usual) return t('As usual by this time');
  // Show an amount, since a percentage of a very small usual value means little.
  const difference = total > 3 * usual ? quantity(total - usual, unit) : percent(Math.abs(total / usual - 1));
  return t(total > usual ? '{difference} more than usual by this time' : '{difference} less than usual by this time', {
    difference,
  });
}

export function MeterTile({ meter, day }: { meter: Meter; day: TodayReply | undefined }): VNode {
  const look = lookOf(meter.metric);
  return (
    <section class={`card tile ${look.tone}`} aria-label={meter.name}>
      <div class="row-main">
        <Badge icon={look.icon} />
        <h2>
          <a href={`#/meters/${meter.id}`}>{meter.name}</a>
        </h2>
      </div>
      <dl class="figures">
        <Figure label={t('Now')}>
          <LiveValue meter={meter} />
        </Figure>
        {day && <Figure label={t('Today')}>{quantity(day.total, day.unit)}</Figure>}
      </dl>
      {day && (
        <>
          <p class="quiet">{verdict(day)}</p>
          <DayBars day={day} zone={meter.timezone} />
        </>
      )}
    </section>
  );
}

/** Today's hours in colour, before those of a usual day in grey. */
function DayBars({ day: { hours, unit }, zone }: { day: TodayReply; zone: string }): VNode | null {
  const usualDay = sum(hours.map(({ usual }) => usual));
  if (usualDay === null && hours.every(({ value }) => value === null)) return null;
  const top = Math.max(...hours.flatMap(({ value, usual }) => [value ?? 0, usual ?? 0])) || 1;
  const height = (amount: number | null): { height: string } => ({ height: `${((amount ?? 0) / top) * 100}%` });
  return (
    <div>
      <div class="day-bars" aria-hidden="true">
        {hours.map(({ start, value, usual }) => (
          <span
            key={start}
            title={`${time(start, 'clock', zone)}: ${quantity(value, unit)} (${t('Usual day')}: ${quantity(usual, unit)})`}
          >
            <i style={height(usual)} />
            <b style={height(value)} />
          </span>
        ))}
      </div>
      <p class="legend">
        <span class="key">{t('Today')}</span>
        {usualDay !== null && <span class="key usual">{`${t('Usual day')} ${quantity(usualDay, unit)}`}</span>}
      </p>
    </div>
  );
}
