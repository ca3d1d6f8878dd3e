import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf } from '../data/api.ts';
import { Icon, type IconName } from './icon.tsx';
import { toast } from './toast.tsx';

interface ButtonProps {
  label: string;
  icon?: IconName;
  /** `bare` shows the icon alone. */
  look?: 'primary' | 'danger' | 'bare';
  disabled?: boolean;
  /** While its promise is open the button does nothing more, and a failure is shown. */
  onClick(): unknown;
}

export function Button({ label, icon, look, disabled, onClick }: ButtonProps): VNode {
  const [isBusy, setBusy] = useState(false);
  const click = async (): Promise<void> => {
    if (isBusy) return;
    setBusy(true);
    try {
      await onClick();
    } catch (error) {
      toast(messageOf(error), 'bad');
    }
    setBusy(false);
  };
  const naming = look === 'bare' && { 'aria-label': label, title: label };
  return (
    <button
      type="button"
      class={`button ${look ?? ''}`}
      disabled={disabled}
      aria-busy={isBusy}
      onClick={click}
      {...naming}
    >
      {icon && <Icon name={icon} />}
      {look !== 'bare' && label}
    </button>
  );
}

interface SegmentsProps<Value> {
  label: string;
  choices: [Value, string][];
  value: Value | undefined;
  onChange(value: Value): void;
}

export function Segments<Value extends string | number>({
  label,
  choices,
  value,
  onChange,
}: SegmentsProps<Value>): VNode {
  return (
    <fieldset class="segments" aria-label={label}>
      {choices.map(([choice, name]) => (
        <button key={choice} type="button" aria-pressed={choice === value} onClick={() => onChange(choice)}>
          {name}
        </button>
      ))}
    </fieldset>
  );
}

interface SwitchProps {
  label: string;
  /** Shows the label beside it. */
  isLabelled?: boolean;
  isOn: boolean;
  onChange(isOn: boolean): Promise<unknown>;
}

export function Switch({ label, isLabelled, isOn, onChange }: SwitchProps): VNode {
  const flip = (): Promise<unknown> => onChange(!isOn).catch((error) => toast(messageOf(error), 'bad'));
  return (
    <button type="button" class="switch" role="switch" aria-checked={isOn} aria-label={label} onClick={flip}>
      <span />
      {isLabelled && label}
    </button>
  );
}
