import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { change, refresh } from '../../data/api.ts';
import { may } from '../../data/home.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { Icon, type IconName } from '../../ui/icon.tsx';
import { Chip } from '../../ui/layout.tsx';
import { t } from '../../words/words.ts';
import { amountOf, effectsOf, reasonOf, titleOf, whenOf } from './anomaly-text.ts';

/** Unlike its id, this stays the same while an anomaly grows, changes its kind or gets a verdict. */
export function keyOf({ series, start, end }: Pick<Anomaly, 'series' | 'start' | 'end'>): string {
  return [series, Date.parse(start), ...(series === 'interval' ? [Date.parse(end)] : [])].join('-');
}

export function verdictPath({ meter, id }: Anomaly): string {
  return `/meters/${meter}/anomalies/${id}/verdict`;
}

/** The same on the chart and in the list. The greater the urgency, the sooner it deserves a look. */
export function signOf({ kind, verdict, large }: Anomaly): { icon: IconName; mood: 'warn' | 'plain'; urgency: number } {
  if (verdict) return { icon: 'check', mood: 'plain', urgency: 0 };
  if (kind === 'held') return { icon: 'pause', mood: 'warn', urgency: 3 };
  return large ? { icon: 'warning', mood: 'warn', urgency: 2 } : { icon: 'flag', mood: 'plain', urgency: 1 };
}

interface EntryProps {
  meter: Meter;
  anomaly: Anomaly;
  /** Goes before the title. */
  lead?: ComponentChildren;
  /** The owner was led here, by a mark or a link. */
  isChosen?: boolean;
  onDecided?(): void;
  children?: ComponentChildren;
}

/** An item of a `<ul class="rows">`. */
export function AnomalyEntry({ meter, anomaly, lead, isChosen, onDecided, children }: EntryProps): VNode {
  const { icon, mood } = signOf(anomaly);
  return (
    <li class={isChosen ? 'anomaly chosen' : 'anomaly'} tabIndex={-1}>
      <span class={`sign ${mood}`}>
        <Icon name={icon} />
      </span>
      <div class="account">
        <div class="row-title">
          {lead}
          {titleOf(anomaly)}
        </div>
        <p class="facts">
          <span class="quiet">{whenOf(meter, anomaly)}</span>
          <Chip mood={mood}>{amountOf(anomaly)}</Chip>
        </p>
        <p>{reasonOf(meter, anomaly)}</p>
      </div>
      <Verdicts meter={meter} anomaly={anomaly} onDecided={onDecided} />
      {children && <div class="further">{children}</div>}
    </li>
  );
}

/** By the second click of a double click, Undo or the next entry's button has moved under the pointer. */
function ignoreSecondClick(event: MouseEvent): void {
  if (event.detail > 1) event.stopPropagation();
}

function Verdicts({ meter, anomaly, onDecided }: Pick<EntryProps, 'meter' | 'anomaly' | 'onDecided'>): VNode | null {
  const holder = useRef<HTMLDivElement>(null);
  const wasPressed = useRef(false);
  const { verdict } = anomaly;
  // The pressed button goes with the change, and the keyboard would lose its place.
  useLayoutEffect(() => {
    if (wasPressed.current) holder.current?.closest('li')?.focus({ preventScroll: true });
    wasPressed.current = false;
  }, [verdict]);

  const decide = async (given: Anomaly['verdict']): Promise<void> => {
    wasPressed.current = true;
    try {
      await change(given ? 'PUT' : 'DELETE', verdictPath(anomaly), given ? { verdict: given } : undefined);
    } catch (error) {
      // Later readings may have settled it since the list was loaded.
      refresh();
      throw error;
    }
    onDecided?.();
  };
  const { real, glitch } = effectsOf(meter, anomaly);
  if (verdict) {
    const said = verdict === 'real' ? t('You said: real') : t('You said: a glitch');
    return (
      <div ref={holder} class="verdicts given" onClickCapture={ignoreSecondClick}>
        <strong>{glitch ? said : t('Seen')}</strong>
        {may('write') && <Button label={t('Undo')} onClick={() => decide(null)} />}
      </div>
    );
  }
  return may('write') ? (
    <div ref={holder} class="verdicts" onClickCapture={ignoreSecondClick}>
      <div>
        <Button label={glitch ? t('This was real') : t('Got it')} onClick={() => decide('real')} />
        <small class="quiet">{real}</small>
      </div>
      {glitch && (
        <div>
          <Button label={t('This was a glitch')} onClick={() => decide('glitch')} />
          <small class="quiet">{glitch}</small>
        </div>
      )}
    </div>
  ) : null;
}
