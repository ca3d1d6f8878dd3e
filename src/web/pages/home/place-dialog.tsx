import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PlaceReply } from '../../../home/place-routes.ts';
import { metricFacts } from '../../../metering/metrics.ts';
import { type HomeRole, rolesFor } from '../../../metering/placement.ts';
import { rateUnitOf, unitFacts } from '../../../metering/units.ts';
import { change } from '../../data/api.ts';
import { meterWithId } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { type Choice, type Entries, Select } from '../../ui/fields.tsx';
import { t } from '../../words/words.ts';
import { ROLE_NAMES } from './place-text.ts';

const NONE = '-';

function standingIn({ counts, inside, same_as }: PlaceReply['chosen']): string {
  if (same_as) return 'same_as';
  if (inside) return 'inside';
  return counts === undefined ? '' : counts ? 'counts' : 'left_out';
}

export function PlaceDialog({ meter, place, all }: { meter: Meter; place: PlaceReply; all: PlaceReply[] }): VNode {
  const { chosen } = place;
  const [role, setRole] = useState(place.role);
  const [standing, setStanding] = useState(standingIn(chosen));
  const roles = rolesFor(meter.metric);
  const alike = all.flatMap((other) => {
    const one = meterWithId(other.id);
    const isAlike = one && one.id !== meter.id && metricFacts(one.metric).medium === metricFacts(meter.metric).medium;
    return isAlike ? [{ ...one, role: other.role, counts: other.counts }] : [];
  });
  const choicesOf = (meters: Meter[]): Choice[] => meters.map(({ id, name }) => [id, name]);
  const peers = choicesOf(alike.filter((other) => other.role === role));
  // A sensor is taken out of the totals, so the grid or the panels are not offered as one for something else.
  const sensors = alike
    .filter((other) => other.role === role || other.role === 'device' || !other.counts)
    .filter(({ unit }) => unitFacts(unit).dimension === unitFacts(meter.unit).dimension);
  const related: Choice[] = [
    ['inside', t('It is a part of another meter')],
    ['same_as', t('It measures the same as another meter')],
  ];
  const isRelated = peers.length > 0 && (standing === 'inside' || standing === 'same_as');

  const save = (entries: Entries): Promise<unknown> => {
    const [wanted, sensor] = [entries.text('standing'), entries.text('rate_from')];
    const isNewRole = role !== place.role;
    // A role that was chosen must hold, whatever the readings suggest.
    const isHouse = isNewRole && role === 'house' && !wanted;
    return change('PUT', `/home/meters/${meter.id}`, {
      role: isNewRole || wanted || chosen.role ? role : undefined,
      counts: wanted === 'left_out' ? false : wanted === 'counts' || isHouse || undefined,
      inside: entries.text('inside'),
      same_as: entries.text('same_as'),
      rate_from: sensor === NONE ? null : sensor,
    });
  };
  return (
    <Dialog title={meter.name} action={t('Save')} onSubmit={save}>
      {roles.length > 1 && (
        <Select
          label={t('What it measures')}
          name="role"
          value={role}
          choices={roles.map((one) => [one, one === 'device' ? t('One circuit or appliance') : t(ROLE_NAMES[one])])}
          onChange={(one) => setRole(one as HomeRole)}
        />
      )}
      <Select
        label={t('In the totals')}
        name="standing"
        value={standing}
        choices={[
          ['', t('Let Meterhouse work it out')],
          ['counts', t('Always count it')],
          ...(peers.length > 0 ? related : []),
          ['left_out', t('Leave it out')],
        ]}
        onChange={setStanding}
      />
      {isRelated && (
        <Select
          key={standing}
          label={t('The other meter')}
          name={standing}
          value={chosen.inside ?? chosen.same_as ?? place.inside ?? place.same_as[0]}
          choices={peers}
          hint={t(
            standing === 'inside'
              ? 'For example a fridge on the kitchen circuit. Its usage then counts once.'
              : 'The other one counts. This one is used only where that has no readings.',
          )}
        />
      )}
      {sensors.length > 0 && rateUnitOf(meter.unit) && (
        <Select
          label={t('Live value from')}
          name="rate_from"
          value={chosen.rate_from === null ? NONE : chosen.rate_from}
          choices={[['', t('Automatic')], [NONE, t('Its own readings')], ...choicesOf(sensors)]}
          hint={t('A power sensor is quicker than a counter. The sensor itself is then not added.')}
        />
      )}
    </Dialog>
  );
}
