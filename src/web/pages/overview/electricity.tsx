import type { VNode } from 'preact';
import type { PlaceReply } from '../../../home/place-routes.ts';
import type { Power } from '../../../home/power.ts';
import type { ReportReply } from '../../../home/report-routes.ts';
import { FLOW_ROLES } from '../../../metering/placement.ts';
import { meterName } from '../../data/home.ts';
import { live } from '../../data/live.ts';
import { useStore } from '../../data/store.ts';
import { Badge, type IconName } from '../../ui/icon.tsx';
import { Card, Figure } from '../../ui/layout.tsx';
import { percent, quantity } from '../../words/figures.ts';
import { t } from '../../words/words.ts';

type Amount = number | null | undefined;

/** Inward minus outward. A direction without a meter counts as zero. */
function net(inward: Amount, outward: Amount): number | null {
  return inward === null || outward === null ? null : (inward ?? 0) - (outward ?? 0);
}

/** Why a meter counts or not is worth a look if it was read from the usage, or chosen from a list. */
const DOUBTFUL: PlaceReply['reason'][] = ['equal', 'only_one', 'differs', 'register', 'too_small', 'settings'];

export function ElectricityCard({ today, places }: { today: ReportReply; places: PlaceReply[] }): VNode | null {
  const { power: present } = useStore(live);
  const ofBalance = FLOW_ROLES.flatMap((role) => places.filter((place) => place.role === role));
  const counted = ofBalance.filter(({ counts }) => counts);
  const isDoubtful = [...ofBalance, ...places.filter(({ reason }) => reason === 'too_small')].some(({ reason }) =>
    DOUBTFUL.includes(reason),
  );
  // A balance needs two meters. One is already shown in its own tile.
  if (counted.length < (isDoubtful ? 1 : 2)) return null;
  const { total: energy, lagging, gaps } = today;
  const power: Power = present ?? Object.fromEntries([...counted.map(({ role }) => [role, null]), ['used', null]]);
  const [grid, battery] = [
    net(power.grid_import, power.grid_export),
    net(power.battery_discharge, power.battery_charge),
  ];
  const has = (...amounts: Amount[]): boolean => amounts.some((amount) => amount !== undefined);
  const isKnown = lagging.length === 0;
  const hasGaps = isKnown && gaps.some((gap) => counted.some(({ id }) => id === gap.id));
  const note = isDoubtful && (
    <a href="#/settings?home">{t('Counting {names}', { names: counted.map(({ id }) => meterName(id)).join(', ') })}</a>
  );
  return (
    <Card title={t('Electricity')} note={note} actions={<a href="#/history">{t('Where it went')}</a>}>
      <div class="flow">
        {has(power.grid_import, power.grid_export) && (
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
        {has(power.battery_charge, power.battery_discharge) && (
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
        <Figure label={t('Used today')} note={hasGaps ? t('incomplete') : undefined}>
          {quantity(isKnown ? energy.used : null, 'kWh')}
        </Figure>
        {has(energy.solar) && (
          <>
            <Figure label={t('Self-sufficiency')} note={t('of the use was your own')}>
              {percent(isKnown ? energy.self_sufficiency : null)}
            </Figure>
            <Figure label={t('Self-consumption')} note={t('of the solar stayed here')}>
              {percent(energy.self_consumption)}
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
