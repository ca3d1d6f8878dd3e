import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { PlaceReply, placesReply } from '../../../home/place-routes.ts';
import { HOME_ROLES, METRICS_OF_ROLE } from '../../../metering/placement.ts';
import { home, may, meterName, meterWithId } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import { route } from '../../data/route.ts';
import { EditButton } from '../../ui/dialog.tsx';
import { Badge, lookOf } from '../../ui/icon.tsx';
import { Card, Chip, Loaded, Row } from '../../ui/layout.tsx';
import { t } from '../../words/words.ts';
import { PlaceDialog } from './place-dialog.tsx';
import { explain, ROLE_NAMES } from './place-text.ts';

/** The meter that a place is listed under. */
function parentOf({ inside, same_as }: PlaceReply): string | undefined {
  return inside ?? same_as[0];
}

/** A role's meters, each followed by those that are inside it or the same as it. */
function treeOf(all: readonly PlaceReply[], role: string): { place: PlaceReply; depth: number }[] {
  const branch = (place: PlaceReply, depth: number): { place: PlaceReply; depth: number }[] => [
    { place, depth },
    ...all.filter((other) => parentOf(other) === place.id).flatMap((other) => branch(other, depth + 1)),
  ];
  return all.filter((place) => place.role === role && !parentOf(place)).flatMap((place) => branch(place, 0));
}

/** Shows what each meter is to the home, and why. */
export function HomeCard(): VNode | null {
  const places = useGet<typeof placesReply>('/home/meters');
  const holder = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (places.data && route.value.query.has('home')) holder.current?.scrollIntoView();
  }, [places.data !== undefined]);
  if (home().meters.length === 0) return null;
  return (
    <div ref={holder}>
      <Card title={t('Your home')} note={t('What each meter is, and whether it counts in the totals.')}>
        <Loaded from={places}>
          {({ meters: all }) =>
            HOME_ROLES.map((role) => {
              const tree = treeOf(all, role);
              return (
                tree.length > 0 && (
                  <div key={role} class="stack role">
                    <h3>{t(ROLE_NAMES[role])}</h3>
                    <ul class="rows">
                      {tree.map(({ place, depth }) => (
                        <PlaceRow key={place.id} {...{ place, depth, all }} />
                      ))}
                    </ul>
                  </div>
                )
              );
            })
          }
        </Loaded>
      </Card>
    </div>
  );
}

function PlaceRow({ place, depth, all }: { place: PlaceReply; depth: number; all: PlaceReply[] }): VNode {
  const { id, role, counts } = place;
  const meter = meterWithId(id);
  const look = lookOf(role === 'other' ? (meter?.metric ?? 'other') : METRICS_OF_ROLE[role][0]);
  const lead = depth > 0 ? <span class="branch" style={{ '--depth': Math.min(depth, 4) }} /> : <Badge {...look} />;
  return (
    <Row lead={lead} title={<a href={`#/meters/${id}`}>{meterName(id)}</a>} note={explain(place)}>
      {counts ? <Chip mood="good">{t('Counts')}</Chip> : <Chip>{t('Not added')}</Chip>}
      {may('write') && meter && <EditButton name={meter.name} dialog={<PlaceDialog {...{ meter, place, all }} />} />}
    </Row>
  );
}
