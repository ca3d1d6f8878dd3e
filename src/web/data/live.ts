import type { LiveReply } from '../../api/dashboard/live.ts';
import { SECOND } from '../../metering/time.ts';
import { refresh, urlOf } from './api.ts';
import { home, loadHome, setClock } from './home.ts';
import { Store } from './store.ts';

/** Reconnect after this long without a message. A connection can drop silently, as when a phone changes network. */
const SILENCE = 10 * SECOND;
const PAUSE = 3 * SECOND;

export const live = new Store<{
  state: 'connecting' | 'open' | 'lost';
  meters: LiveReply['meters'];
  power?: LiveReply['home'];
}>({
  state: 'connecting',
  meters: [],
});

/** Keeps `live` up to date while the page is in view, until the returned function is called. */
export function followLive(): () => void {
  let source: EventSource | undefined;
  let timer: number | undefined;
  const hangUp = (): void => {
    clearTimeout(timer);
    source?.close();
  };
  const lose = (): void => {
    hangUp();
    live.set({ state: 'lost', meters: [] });
    // The login may have ended.
    loadHome();
    timer = window.setTimeout(connect, PAUSE);
  };
  const expectBeat = (): void => {
    clearTimeout(timer);
    timer = window.setTimeout(lose, SILENCE);
  };
  const connect = (): void => {
    hangUp();
    // A browser allows only six connections to a host, so a hidden tab closes its stream.
    if (document.hidden) {
      live.set({ state: 'connecting', meters: [] });
      return;
    }
    source = new EventSource(urlOf('/live'));
    source.onerror = lose;
    source.onmessage = ({ data }) => {
      const { at, meters, home: power } = JSON.parse(data) as LiveReply;
      const idsOf = (list: { id: string }[]): string => list.map(({ id }) => id).join();
      const isNews = live.value.state === 'lost' || idsOf(meters) !== idsOf(home().meters);
      setClock(at);
      live.set({ state: 'open', meters, power });
      if (isNews) refresh();
      expectBeat();
    };
    expectBeat();
  };
  document.addEventListener('visibilitychange', connect);
  connect();
  return () => {
    hangUp();
    document.removeEventListener('visibilitychange', connect);
    live.set({ state: 'connecting', meters: [] });
  };
}
