import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DAY, HOUR, joinSpans, MINUTE, overlaps } from '../../src/metering/time.ts';
import { IntegrationError, RequestRefused } from '../../src/runtime/integration-error.ts';
import { Backlog, windowsOfLength } from '../../src/sources/kit/backlog.ts';
import { sourceContext } from '../support/hub.ts';
import { addMeter, at } from '../support/ledger.ts';

const T = at('2026-06-01T00:00Z');
const days = (from, to) => ({ start: T + from * DAY, end: T + to * DAY });

/** A backlog of days. `world.answer` may throw, or give the cursor of another page. */
function start(plan = {}, context = undefined) {
  const world = { now: T + 400 * DAY, asked: [], read: [], answer: () => undefined };
  world.context = context ?? sourceContext(() => world.now);
  const read = async (windows, _signal, cursor) => {
    world.asked.push({ windows, cursor, at: world.now });
    const next = world.answer(windows, cursor);
    world.read.push(...windows);
    return next;
  };
  world.restart = () => {
    const all = { name: 'test', subject: 'The test', windowsOf: windowsOfLength(DAY), read, ...plan };
    world.backlog = new Backlog(all, world.context);
  };
  world.step = (signal = new AbortController().signal) => world.backlog.read(signal).catch(() => undefined);
  world.drain = async () => {
    while (world.backlog.isDue) await world.step();
  };
  world.restart();
  return world;
}

const failOn = (span, error) => (windows) => {
  if (windows.some((window) => overlaps(window, span))) throw error;
};

it('has each span either read or still owed, and reads all in the end, whatever fails and whenever it restarts', async () => {
  const { context } = start();
  const span = fc.tuple(fc.nat(40), fc.integer({ min: 1, max: 30 })).map(([from, length]) => days(from, from + length));
  const errors = [
    new IntegrationError('a.'),
    new RequestRefused('b.'),
    new IntegrationError('c.', 'rate_limited'),
    new Error('d'),
  ];
  const event = fc.oneof(
    fc.record({ add: span }),
    fc.record({ error: fc.constantFrom(undefined, ...errors) }),
    fc.constantFrom({ restart: true }, { page: true }),
  );
  let runs = 0;
  const property = fc.asyncProperty(
    fc.array(event, { maxLength: 30 }),
    fc.integer({ min: 1, max: 4 }),
    fc.boolean(),
    async (events, batch, isOldestFirst) => {
      const plan = {
        name: `run ${runs++}`,
        windowsOf: windowsOfLength(8 * DAY),
        splitAbove: DAY,
        retryAfter: 0,
        batch,
        isOldestFirst,
      };
      const world = start(plan, context);
      const added = [];
      for (const { add, error, restart, page } of events) {
        world.answer = (windows) => {
          if (error) throw error;
          return page && windows.length === 1 ? 'more' : undefined;
        };
        if (add) added.push(add);
        if (add) world.backlog.add(add);
        else if (restart) world.restart();
        else await world.step();
        if (page && world.backlog.spans.length > 0 && world.asked.at(-1).windows.length === 1) world.read.pop();
        expect(joinSpans([...world.read, ...world.backlog.spans])).toEqual(joinSpans(added));
      }
      world.answer = () => undefined;
      await world.drain();
      expect([joinSpans(world.read), world.backlog.requests, world.backlog.fault]).toEqual([
        joinSpans(added),
        0,
        undefined,
      ]);
    },
  );
  await fc.assert(property, { numRuns: 60, seed: 13 });
});

it('narrows a failure down to its day, names that without a secret, and reads the rest', async () => {
  const world = start({ batch: 5 });
  world.context.runtime.log.conceal('hunter2');
  world.backlog.add(days(0, 20));
  world.answer = failOn(days(12, 13), new IntegrationError('it said hunter2.'));
  await world.drain();
  world.restart();
  expect([joinSpans(world.read), world.backlog.requests]).toEqual([[days(0, 12), days(13, 20)], 1]);
  expect(world.backlog.fault).toBe(
    'The test cannot be read for some periods, the oldest from 2026-06-13: it said [hidden]. Meterhouse keeps asking.',
  );
});

it('asks again each hour at first, and never less than daily', async () => {
  const world = start();
  world.backlog.add(days(0, 1));
  world.answer = failOn(days(0, 1), new RequestRefused('no.'));
  for (const end = world.now + 20 * DAY; world.now < end; world.now += 30 * MINUTE) await world.drain();
  const waits = world.asked.slice(1).map(({ at }, index) => (at - world.asked[index].at) / HOUR);
  expect([waits.slice(0, 12), waits.at(-1)]).toEqual([new Array(12).fill(1), 24]);
  expect(waits).toEqual(waits.toSorted((a, b) => a - b));

  world.now -= 365 * DAY;
  expect(world.backlog.isDue).toBe(true);
});

it.each([
  ['a rate limit', new IntegrationError('slow down.', 'rate_limited'), false],
  ['a refused login', new IntegrationError('who are you?', 'needs_attention'), false],
  ['a stop', new IntegrationError('the connection failed.'), true],
])('does not blame a span for %s', async (_, error, isStopped) => {
  const world = start();
  world.backlog.add(days(0, 1));
  world.answer = failOn(days(0, 1), error);
  await world.step(isStopped ? AbortSignal.abort() : undefined);
  expect([world.asked.length, world.backlog.isDue, world.backlog.fault]).toEqual([1, true, undefined]);
});

it('spends few requests on finding out again that a limit is real', async () => {
  const world = start({ batch: 8 });
  world.backlog.add(days(0, 300));
  world.answer = (windows) => {
    if (windows.length > 2) throw new RequestRefused('too much.');
  };
  await world.drain();
  expect(joinSpans(world.read)).toEqual([days(0, 300)]);
  // Two refusals to find the limit, and one after each 1, 2, 4, 8, 16, 32, 32 and 32 of the 150 requests.
  expect(world.asked).toHaveLength(150 + 2 + 8);
});

it('goes on at the same page after an outage and a restart, but from the first after a refusal', async () => {
  const world = start({ retryAfter: 0 });
  world.backlog.add(days(0, 1));
  for (const answer of ['second', new IntegrationError('away.'), new RequestRefused('no such page.'), undefined]) {
    world.answer = () => {
      if (answer instanceof Error) throw answer;
      return answer;
    };
    await world.step();
    world.restart();
  }
  expect([world.asked.map(({ cursor }) => cursor), world.backlog.spans]).toEqual([
    [undefined, 'second', 'second', undefined],
    [],
  ]);
});

it('goes with its meter', () => {
  const { context } = start();
  const { backlog } = start({ meter: () => context.ledger.meters.get('tap') }, context);
  addMeter(context.ledger, 'tap');
  backlog.add(days(0, 2));
  expect(backlog.requests).toBe(2);
  context.ledger.meters.remove('tap');
  expect(context.ledger.database.sql('SELECT count(*) FROM meter_settings').pluck().get()).toBe(0);
  addMeter(context.ledger, 'tap');
  expect(backlog.requests).toBe(0);
});
