import type { Scope } from '../../access/access.ts';
import type { HomeReply, homeReply } from '../../api/dashboard/home.ts';
import type { SessionReply, sessionReply } from '../../api/dashboard/session-routes.ts';
import type { metersReply } from '../../api/meters.ts';
import { get, messageOf } from './api.ts';
import { preferences } from './browser.ts';
import type { Meter } from './replies.ts';
import { Store } from './store.ts';

/** What every page needs. */
export interface Home extends HomeReply {
  session: SessionReply;
  meters: Meter[];
}

/** With a `session` but no `home`, the visitor has yet to log in. */
export const entry = new Store<{ session?: SessionReply; home?: Home; error?: string }>({});
let present: Home | undefined;
let clockAhead = 0;
let latest = 0;
let loading: Promise<void>;

/** Pages are rendered only once this is loaded, and again whenever it is reloaded. */
export function home(): Home {
  return present as Home;
}

/** Ends only once the home is up to date, even if a later load has overtaken this one. */
export function loadHome(): Promise<void> {
  loading = load(++latest);
  return loading;
}

async function load(turn: number): Promise<void> {
  try {
    const session = await get<typeof sessionReply>('/session');
    const loaded =
      session.scope && (await Promise.all([get<typeof homeReply>('/home'), get<typeof metersReply>('/meters')]));
    if (turn !== latest) return loading;
    if (!loaded) return entry.set({ session });
    setClock(loaded[0].now);
    present = { ...loaded[0], ...loaded[1], session };
    entry.set({ session, home: present });
  } catch (error) {
    if (turn === latest) entry.set({ ...entry.value, error: messageOf(error) });
  }
}

export function setClock(time: string): void {
  clockAhead = Date.parse(time) - Date.now();
}

/** By Meterhouse's clock, which decides what "today" is. */
export function now(): number {
  return Date.now() + clockAhead;
}

/** Whether the visitor has a scope. This only hides controls; the server does the real check. */
export function may(scope: Exclude<Scope, 'read'>): boolean {
  return home().session.scope === 'admin' || home().session.scope === scope;
}

export function meterWithId(id: string | null | undefined): Meter | undefined {
  return home().meters.find((meter) => meter.id === id);
}

export function meterName(id: string): string {
  return meterWithId(id)?.name ?? id;
}

/**
 * The address at which a device or script reaches Meterhouse. Ingress cannot be used for that, and does not tell which
 * port is mapped.
 */
export function lanAddress(): string {
  const usual = home().session.ingress ? `http://${location.hostname}:8100` : new URL('.', location.href).href;
  return (preferences.value.address || usual).replace(/\/+$/, '');
}

/** An id that is not taken, from a name. */
export function freeId(slug: string, taken: readonly { id: string }[]): string {
  const base = slug.slice(0, 56).replace(/_$/, '');
  let id = base;
  for (let number = 2; taken.some((other) => other.id === id); number++) id = `${base}_${number}`;
  return id;
}
