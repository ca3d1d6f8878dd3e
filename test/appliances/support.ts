import { DAY, SECOND } from '../../src/metering/time.ts';

const iso = (time) => new Date(time).toISOString();

export const HOUSE = { metric: 'electricity_consumption' };

/** Samples of a house that idles at `base`, with loads `[start, length, watts]` on top. */
export function powerOf(start, end, loads, { step = 10 * SECOND, base = 150 } = {}) {
  return Array.from({ length: (end - start) / step }, (_, index) => {
    const at = start + index * step;
    const on = loads.filter(([from, length]) => at >= from && at < from + length);
    return { at, value: on.reduce((sum, [, , watts]) => sum + watts, base) };
  });
}

/** Posts samples as `rate` readings, so many at a time. */
export async function postPower(hub, samples, { meter = 'house', size = 10_000, timezone = undefined } = {}) {
  if ((await hub.api('GET', `/meters/${meter}`)).status === 404)
    await hub.api('PUT', `/meters/${meter}`, { name: meter, timezone, ...HOUSE });
  for (let index = 0; index < samples.length; index += size) {
    await hub.push(meter, 'rate', 'W', samples.slice(index, index + size));
    await appliancesOf(hub);
  }
}

export async function appliancesOf(hub) {
  return (await hub.api('GET', '/appliances')).body.appliances;
}

export async function ask(hub, path, from, to, query = {}) {
  return hub.api('GET', `/appliances/${path}?${new URLSearchParams({ from: iso(from), to: iso(to), ...query })}`);
}

/** The served events, with times as numbers. */
export async function eventsOf(hub, from, to = from + 30 * DAY, query = {}) {
  const { body } = await ask(hub, 'events', from, to, { limit: 20_000, ...query });
  return body.events.map((event) => ({ ...event, start: Date.parse(event.start), end: Date.parse(event.end) }));
}

/** On/off F1 over the samples whose truth is known (not null), counting an event as on from its start to its end. */
export function f1Of(times, truth, events) {
  let [both, claimed, real, next, onUntil] = [0, 0, 0, 0, 0];
  times.forEach((at, index) => {
    while (events[next]?.start <= at) onUntil = Math.max(onUntil, events[next++].end);
    if (truth[index] === null) return;
    if (at < onUntil) claimed++;
    if (truth[index]) real++;
    if (at < onUntil && truth[index]) both++;
  });
  return (2 * both) / (claimed + real);
}

/** The served appliance that scores best against a true one. */
export function bestMatch(times, truth, appliances, events) {
  const scored = appliances.map(({ id, title }) => ({
    title,
    f1: f1Of(
      times,
      truth,
      events.filter(({ appliance }) => appliance === id),
    ),
  }));
  return scored.reduce((best, each) => (each.f1 > best.f1 ? each : best), { title: 'none', f1: 0 });
}
