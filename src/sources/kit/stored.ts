import type { MeterSettings, Settings } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';

/** One value that a source keeps between runs, such as a budget, a token or its progress. */
export interface Stored<Value> {
  get(): Value | undefined;
  set(value: Value): void;
}

export function storedAt<Value>(settings: Pick<Settings<Value>, 'get' | 'set'>, key: string): Stored<Value> {
  return { get: () => settings.get(key), set: (value) => settings.set(key, value) };
}

/** It goes when the meter is removed, so the source then starts over. While there is no meter, nothing is stored. */
export function storedWith<Value>(
  meterOf: () => Meter | undefined,
  settings: MeterSettings<Value>,
  key = '',
): Stored<Value> {
  return {
    get() {
      const meter = meterOf();
      return meter && settings.get(meter, key);
    },
    set(value) {
      const meter = meterOf();
      if (meter) settings.set(meter, value, key);
    },
  };
}

/** For a probe, which stores nothing. */
export function inMemory<Value>(): Stored<Value> {
  return storedAt(new Map<string, Value>(), '');
}
