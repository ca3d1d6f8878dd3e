import type { VNode } from 'preact';
import { convert } from '../../../metering/units.ts';
import { home, now } from '../../data/home.ts';
import { live } from '../../data/live.ts';
import { useStore } from '../../data/store.ts';
import { Badge, type IconName } from '../../ui/icon.tsx';
import { Card, Figure } from '../../ui/layout.tsx';
import { percent, quantity } from '../../words/figures.ts';
import { t } from '../../words/words.ts';
import {
  balanceOf,
  candidatesForBalance,
  isLagging,
  metersInBalance,
  selfConsumption,
  selfSufficiency,
} from './balance.ts';
import type { Days } from './overview.tsx';

type Amount = number | null | undefined;

/** Inward minus outward. A direction without a meter counts as zero. */
function net(inward: Amount, outward: Amount): number | null {
  return inward === null || outward === null ? null : (inward ?? 0) - (outward ?? 0);
}

export function ElectricityCard({ days }: { days: Days }): VNode | null {
  const { meters, chosen } = home();
  const rates = useStore(live).meters;
  const counted = metersInBalance(meters, chosen.balance_meters, ({ id }) => typeof days.get(id)?.total === 'number');
  // A balance needs two meters. One is already shown in its own tile.
  if (counted.length < 2) return null;
  const power = balanceOf(counted, ({ id }) => rates.find((rate) => rate.id === id)?.value ?? null);
  const lastReadingOf = ({ id }: { id: string }): number => Date.parse(days.get(id)?.last_reading ?? '') || 0;
  const newest = Math.min(now(), Math.max(...counted.map(lastReadingOf)));
  const energy = balanceOf(counted, (meter) => {
    const day = days.get(meter.id);
    if (!day || day.total === null || isLagging(meter, lastReadingOf(meter), newest)) return null;
    return convert(day.total, day.unit, 'kWh');
  });
  const [grid, battery] = [net(power.bought, power.sold), net(power.discharged, power.charged)];
  const has = (...amounts: Amount[]): boolean => amounts.some((amount) => amount !== undefined);
  const note = counted.length < candidatesForBalance(meters).length && (
    <a href="#/settings">{t('Counting {names}', { names: counted.map(({ name }) => name).join(', ') })}</a>
  );
  return (
    <Card title={t('Electricity')} note={note}>
      <div class="flow">
        {has(power.bought, power.sold) && (
          <Feeder
            side="left"
            icon="pylon"
            tone={(grid ?? 0) < 0 ? 'tone-export' : 'tone-grid'}
            label={(grid ?? 0) < 0 ? t('To the grid') : t('From the grid')}
            power={grid}
          />
        )}
        <Node icon="home" tone="tone-home" label={t('Home')} power={power.used ?? null} />
        {has(power.solar) && (
          <Feeder side="right" icon="sun" tone="tone-solar" label={t('Solar')} power={power.solar ?? null} />
        )}
        {has(power.charged, power.discharged) && (
          <Feeder
            side="below"
            icon="battery"
            tone="tone-battery"
            label={(battery ?? 0) < 0 ? t('Battery charging') : t('Battery')}
            power={battery}
          />
        )}
      </div>
      <dl class="figures ruled">
        <Figure label={t('Used today')}>{quantity(energy.used, 'kWh')}</Figure>
        {has(energy.solar) && (
          <>
            <Figure label={t('Self-sufficiency')} note={t('of the use was your own')}>
              {percent(selfSufficiency(energy))}
            </Figure>
            <Figure label={t('Self-consumption')} note={t('of the solar stayed here')}>
              {percent(selfConsumption(energy))}
            </Figure>
          </>
        )}
      </dl>
    </Card>
  );
}

interface NodeProps {
  icon: IconName;
  tone: string;
  label: string;
  /** In W, towards the home. */
  power: number | null;
}

function Node({ icon, tone, label, power }: NodeProps): VNode {
  return (
    <div class={`node ${tone}`}>
      <Badge icon={icon} />
      <strong>{quantity(power === null ? null : Math.abs(power), 'W')}</strong>
      <span class="quiet">{label}</span>
    </div>
  );
}

function Feeder({ side, ...node }: NodeProps & { side: 'left' | 'right' | 'below' }): VNode {
  const watts = Math.round(node.power ?? 0);
  return (
    <div class={`feeder ${side} ${node.tone}`}>
      <Node {...node} />
      <span class={`wire ${watts > 0 ? 'inward' : watts < 0 ? 'outward' : ''}`} />
    </div>
  );
}
