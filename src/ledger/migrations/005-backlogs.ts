import { z } from 'zod';
import { ALL_TIME, DAY, HOUR, joinSpans, type Span } from '../../metering/time.ts';
import type { Database } from '../database.ts';
import { MeterSettings, Settings } from '../settings.ts';

/** What each source of 0.1.0 stored of its progress, by the name of the setting. */
interface Old {
  'flume/progress': {
    meter: number;
    recheckedAt: number;
    survey: Span[];
    backlog: Span[];
    failed: (Span & { isSurvey: boolean })[];
  };
  'neurio/usage': object;
  'neurio/events': { meter: number; until: number };
  'neurio/backlogs': { spans: Span[]; failed: Span[]; retryAt: number };
  'utilityapi/progress': { unread: Span[]; areBillsUnread: boolean };
  'mysmartgrid/progress': { gaps: Span[] };
  'energyid/progress': {
    review: { at: number; meaning: string };
    readUpTo?: number;
    pass?: { nextRowKey: string; newest: number };
  };
}

/** In 0.1.0 each source kept the spans that it had still to fetch in a form of its own. They all become backlogs. */
export function unifyBacklogs(database: Database): void {
  const meters = database
    .sql<{ key: number; origin: string | null }>("SELECT key, definition ->> 'origin' AS origin FROM meters")
    .all();
  const keyOf = (origin: string): number | undefined => meters.find((meter) => meter.origin === origin)?.key;
  const settings = <Value>(name: string): Settings<Value> => new Settings(database, name, z.custom<Value>());
  const take = <Name extends keyof Old>(name: Name): [key: string, value: Old[Name]][] => {
    const entries = settings<Old[Name]>(name).entries();
    settings(name).clear();
    return entries;
  };
  /** The progress of a meter that is gone is dropped, since its source starts over anyway. */
  const keep = (key: number | undefined, name: string, value: unknown, subKey = ''): void => {
    if (key !== undefined) new MeterSettings(database, name, z.unknown()).set({ key }, value, subKey);
  };
  const owe = (key: number | undefined, name: string, backlog: object): void =>
    keep(key, 'sources/backlogs', backlog, name);

  for (const [, { meter, survey, backlog, failed, ...progress }] of take('flume/progress')) {
    const failedOf = (isSurvey: boolean): Span[] => failed.filter((span) => span.isSurvey === isSurvey);
    keep(meter, 'flume/progress', progress);
    owe(meter, 'flume/totals', backlogOf(survey, failedOf(true), progress.recheckedAt));
    owe(meter, 'flume/minutes', backlogOf(backlog, failedOf(false), progress.recheckedAt));
  }

  const events = new Map(take('neurio/events'));
  for (const [location, { meter, until }] of events) keep(meter, 'neurio/events', until, location);
  for (const [sensor, progress] of take('neurio/usage'))
    keep(keyOf(`neurio:${sensor}:consumption`), 'neurio/usage', progress);
  for (const [key, { spans, failed, retryAt }] of take('neurio/backlogs')) {
    const [kind, id] = key.split(/\/(.*)/s);
    const backlog = backlogOf(spans, failed, retryAt - HOUR);
    if (kind === 'events') owe(events.get(id)?.meter, `neurio/${key}`, backlog);
    else owe(keyOf(`neurio:${id}:consumption`), `neurio/${kind}`, backlog);
  }

  for (const [uid, { unread, areBillsUnread, ...progress }] of take('utilityapi/progress')) {
    const fed = meters.filter(({ origin }) => origin?.startsWith(`utilityapi:${uid}:`)).map(({ key }) => key);
    settings('utilityapi/progress').set(uid, { ...progress, meters: fed });
    settings('sources/backlogs').set(`utilityapi/${uid}/intervals`, backlogOf(unread));
    settings('sources/backlogs').set(`utilityapi/${uid}/bills`, backlogOf(areBillsUnread ? [ALL_TIME] : []));
  }

  for (const [key, { gaps, ...progress }] of take('mysmartgrid/progress')) {
    const [sensor, host] = key.split('/');
    keep(keyOf(`mysmartgrid:${sensor}`), 'mysmartgrid/progress', progress, host);
    owe(keyOf(`mysmartgrid:${sensor}`), `mysmartgrid/${host}`, backlogOf(gaps));
  }

  for (const [key, { review, readUpTo = 0, pass }] of take('energyid/progress')) {
    const progress = { meaning: review.meaning, reviewedAt: review.at, readUpTo: pass?.newest ?? readUpTo };
    const span = { ...ALL_TIME, start: Math.max(0, readUpTo - 7 * DAY) };
    keep(Number(key), 'energyid/progress', progress);
    if (pass) owe(Number(key), 'energyid', { ...backlogOf([span]), partial: { ...span, cursor: pass.nextRowKey } });
  }
}

function backlogOf(spans: Span[], failed: Span[] = [], triedAt = 0): object {
  const failure = { since: triedAt, triedAt, reason: 'the cloud failed to give them.' };
  return {
    spans: joinSpans([...spans, ...failed].filter(({ start, end }) => start < end)),
    failed: joinSpans(failed).map((span) => ({ ...span, ...failure })),
  };
}
