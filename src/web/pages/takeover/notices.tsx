import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { SECOND } from '../../../metering/time.ts';
import type { switchReply } from '../../../outputs/homeassistant/energy/routes.ts';
import type { connectionReply } from '../../../outputs/homeassistant/routes.ts';
import { get, type Reply, refresh } from '../../data/api.ts';
import { may } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { Notice } from '../../ui/layout.tsx';
import { t } from '../../words/words.ts';
import { SpikeNotice } from './spikes.tsx';
import { SWITCH, SwitchOffer } from './switch.tsx';

/** Undefined while Home Assistant cannot be asked. */
export function useConnection(every?: number): Reply<typeof connectionReply> | undefined {
  const { data } = useLoad(`connection ${every}`, () => get<typeof connectionReply>('/home-assistant'), every);
  return data?.connected ? data : undefined;
}

/** What the overview has to say of Home Assistant's own dashboard. */
export function HomeAssistantCards(): VNode | null {
  const [wasReading, setReading] = useState(false);
  const connection = useConnection(wasReading ? 2 * SECOND : undefined);
  const isReading = connection?.reading_history === true;
  useEffect(() => {
    // The page's figures were loaded while the history was on its way.
    if (wasReading && !isReading) refresh();
    setReading(isReading);
  }, [isReading]);
  if (isReading)
    return (
      <Notice mood="warn">
        {t('The history is being read from Home Assistant. Until that is done, the figures below are incomplete.')}
      </Notice>
    );
  if (!connection || !may('admin')) return null;
  return (
    <>
      {connection.offers_switch && <SwitchOffer />}
      <SpikeNotice />
    </>
  );
}

/** On the page of a meter that a sensor feeds. */
export function MeterSpikes({ meter }: { meter: Meter }): VNode | null {
  return useConnection() ? <SpikeNotice meter={meter.id} /> : null;
}

/** A sentence for the dialog that removes a meter, if the Energy dashboard depends on that. */
export function DashboardWarning({ meter }: { meter: string }): VNode | null {
  const isShown = async (): Promise<boolean> =>
    (await get<typeof connectionReply>('/home-assistant')).connected &&
    (await get<typeof switchReply>(SWITCH)).meters.includes(meter);
  if (!useLoad(meter, isShown, Infinity).data) return null;
  return (
    <strong>
      {t(
        'Home Assistant’s Energy dashboard uses this meter. It gets back the rows that it had before, or else loses this one.',
      )}{' '}
    </strong>
  );
}
