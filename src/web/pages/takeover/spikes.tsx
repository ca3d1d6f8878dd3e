import type { VNode } from 'preact';
import { MINUTE } from '../../../metering/time.ts';
import type { spikesReply } from '../../../outputs/homeassistant/spikes/routes.ts';
import { change, type Reply } from '../../data/api.ts';
import { may, meterName } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import { Button } from '../../ui/button.tsx';
import { Card, Chip, Notice, Row, Rows } from '../../ui/layout.tsx';
import { quantity } from '../../words/figures.ts';
import { time } from '../../words/times.ts';
import { t } from '../../words/words.ts';

type Spike = Reply<typeof spikesReply>['spikes'][number];

function useSpikes(): Spike[] {
  return useGet<typeof spikesReply>('/home-assistant/spikes', undefined, MINUTE).data?.spikes ?? [];
}

/** Says why the two dashboards differ: on the overview for all meters, and on a meter's page for that one. */
export function SpikeNotice({ meter }: { meter?: string }): VNode | null {
  const open = useSpikes().filter((spike) => !spike.mended && (meter ?? spike.meter) === spike.meter);
  if (open.length === 0) return null;
  return (
    <Notice mood="plain">
      <span>
        {t('Spikes that are left out here and that Home Assistant still has: {count}.', { count: open.length })}
      </span>
      <a href="#/connect/home-assistant">{t('See and mend')}</a>
    </Notice>
  );
}

export function SpikeCard(): VNode | null {
  const spikes = useSpikes();
  if (spikes.length === 0) return null;
  const path = ({ id }: Spike): string => `/home-assistant/spikes/${id}/mend`;
  const open = spikes.filter(({ mended }) => !mended);
  const mendAll = async (): Promise<void> => {
    for (const spike of open) await change('PUT', path(spike));
  };
  return (
    <Card
      title={t('Spikes in Home Assistant')}
      note={t(
        'Meterhouse leaves these false readings out. Mending takes them out of Home Assistant’s own history and costs too.',
      )}
      actions={may('admin') && open.length > 1 && <Button label={t('Mend all')} onClick={mendAll} />}
    >
      <Rows>
        {spikes.map((spike) => {
          const amounts = { there: quantity(spike.there, spike.unit), here: quantity(spike.here, spike.unit) };
          return (
            <Row
              key={spike.id}
              title={
                <>
                  <a href={`#/meters/${spike.meter}`}>{meterName(spike.meter)}</a> · {time(spike.start)}
                </>
              }
              note={t(
                spike.mended
                  ? 'Home Assistant had {there}, and now has {here}.'
                  : 'Home Assistant has {there} in an hour that should have {here}.',
                amounts,
              )}
            >
              {spike.mended && <Chip mood="good">{t('Mended')}</Chip>}
              {may('admin') && (
                <Button
                  label={spike.mended ? t('Undo') : t('Mend there')}
                  onClick={() => change(spike.mended ? 'DELETE' : 'PUT', path(spike))}
                />
              )}
            </Row>
          );
        })}
      </Rows>
    </Card>
  );
}
