import type { Metric } from '../../metering/metrics.ts';
import type { Unit } from '../../metering/units.ts';
import type { RuleType } from '../../rules/definition.ts';
import type { HealthState } from '../../runtime/health.ts';

/** The own API's answers, as far as several pages use them. */
export interface Meter {
  id: string;
  name: string;
  metric: Metric;
  unit: Unit;
  timezone: string;
  source: string | null;
  ids: Record<'flume' | 'neurio' | 'mysmartgrid' | 'utilityapi' | 'energyid', string | null>;
}

export interface Usage {
  unit: Unit;
  currency?: string;
  rows: { start: string; end: string; value: number | null; cost?: number | null; min?: number; max?: number }[];
}

export interface Bill {
  start: string;
  end: string;
  issuer: 'meterhouse' | 'utility';
  currency: string;
  usage: number | null;
  unit: Unit;
  unpriced: number;
  lines: { start: string; name: string; quantity?: number; unit?: string; price?: number; cost?: number }[];
  total: number;
}

export interface Cost {
  currency: string;
  today: number | null;
  this_period: number | null;
  period: { start: string; end: string };
  projected_bill: Bill | null;
  price: { unit: Unit; with_tax: number | null; time_of_use: string | null } | null;
}

export interface Crossing {
  step: number;
  at: string;
  ended_at: string | null;
  value: number;
  threshold: number;
  unit: string;
}

export interface Alert extends Crossing {
  id: number;
  rule: string;
  name: string;
  type: RuleType;
  meter: string;
}

export interface Part {
  id: string;
  state: HealthState;
  name: string;
  reason: string;
  last_success: string | null;
  backlog?: number;
  quota?: number;
}

export interface Health {
  version: string;
  demo: boolean;
  sources: Part[];
  outputs: Part[];
}
