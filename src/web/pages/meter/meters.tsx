import type { VNode } from 'preact';
import { isLevel } from '../../../metering/meter.ts';
import { home, may, meterWithId } from '../../data/home.ts';
import { route } from '../../data/route.ts';
import { Button } from '../../ui/button.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Badge, Icon, lookOf } from '../../ui/icon.tsx';
import { Empty, Notice, Page, Row } from '../../ui/layout.tsx';
import { metricName } from '../../words/metric-names.ts';
import { t } from '../../words/words.ts';
import { LiveValue } from '../overview/tile.tsx';
import { SourceLinks } from '../sources/source-links.tsx';
import { ExportDialog } from './dialogs.tsx';
import { FormulaDialog } from './formula-dialog.tsx';
import { MeterPage } from './meter.tsx';
import { MeterDialog } from './meter-dialog.tsx';

export function NoMeters(): VNode {
  return (
    <div class="card">
      <Empty icon="gauge">
        {t('There are no meters yet.')} <a href="#/">{t('Add the first')}</a>
      </Empty>
    </div>
  );
}

export function MetersPage(): VNode {
  const [, id] = route.value.path;
  const chosen = meterWithId(id);
  if (chosen) return <MeterPage key={id} meter={chosen} />;
  const { meters } = home();
  const actions = (
    <>
      {meters.length > 0 && <Button icon="download" label={t('Export')} onClick={() => openDialog(<ExportDialog />)} />}
      {may('write') && meters.some((meter) => !isLevel(meter)) && (
        <Button icon="plus" label={t('Add a calculated meter')} onClick={() => openDialog(<FormulaDialog />)} />
      )}
      {may('write') && (
        <Button
          look="primary"
          icon="plus"
          label={t('Add a meter')}
          onClick={() => openDialog(<MeterDialog>{may('admin') && <SourceLinks />}</MeterDialog>)}
        />
      )}
    </>
  );
  return (
    <Page title={t('Meters')} actions={actions}>
      {id && <Notice mood="plain">{t('There is no meter "{id}".', { id })}</Notice>}
      {meters.length === 0 ? (
        <NoMeters />
      ) : (
        <ul class="card rows linked">
          {meters.map((meter) => (
            <Row
              key={meter.id}
              lead={<Badge {...lookOf(meter.metric)} />}
              title={<a href={`#/meters/${meter.id}`}>{meter.name}</a>}
              note={metricName(meter.metric) + (meter.formula ? ` · ${t('Calculated')}` : '')}
            >
              <LiveValue meter={meter} />
              <Icon name="right" />
            </Row>
          ))}
        </ul>
      )}
    </Page>
  );
}
