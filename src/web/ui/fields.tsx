import type { ComponentChildren, VNode } from 'preact';
import { useId, useState } from 'preact/hooks';

/** What was filled in. An empty field is undefined, so it stays out of a request. */
export class Entries {
  private readonly data: FormData;

  constructor(form: HTMLFormElement) {
    this.data = new FormData(form);
  }

  text(name: string): string | undefined {
    return this.all(name)[0]?.trim() || undefined;
  }

  number(name: string): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : Number(text);
  }

  has(name: string): boolean {
    return this.data.has(name);
  }

  all(name: string): string[] {
    return this.data.getAll(name).map(String);
  }

  /** A field of values with commas or spaces between. */
  list(name: string): string[] | undefined {
    return this.text(name)
      ?.split(/[\s,;]+/)
      .filter(Boolean);
  }
}

interface Labelled {
  label: string;
  name?: string;
  hint?: string;
  /** What it shows until somebody changes it. */
  value?: string | number | null;
  onChange?(value: string): void;
}

function Frame({ id, label, hint, children }: Labelled & { id: string; children: ComponentChildren }): VNode {
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children}
      {hint && (
        <small id={`${id}-hint`} class="quiet">
          {hint}
        </small>
      )}
    </div>
  );
}

interface FieldProps extends Labelled {
  type?: 'text' | 'number' | 'date' | 'time' | 'datetime-local' | 'url' | 'password';
  required?: boolean;
  placeholder?: string;
  /** `new-password` keeps a browser from filling in this page's own login. */
  autocomplete?: 'new-password';
  min?: number;
  max?: number;
  suggestions?: readonly string[];
}

export function Field({ label, hint, value, onChange, suggestions, type = 'text', ...rest }: FieldProps): VNode {
  const id = useId();
  return (
    <Frame id={id} label={label} hint={hint}>
      <input
        {...(rest as object)}
        id={id}
        type={type as 'text'}
        step={type === 'number' ? 'any' : undefined}
        defaultValue={String(value ?? '')}
        autocomplete={rest.autocomplete ?? (type === 'password' ? 'current-password' : 'off')}
        list={suggestions && `${id}-list`}
        aria-describedby={hint && `${id}-hint`}
        onInput={(event) => onChange?.(event.currentTarget.value)}
      />
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((suggestion) => (
            <option key={suggestion} value={suggestion} />
          ))}
        </datalist>
      )}
    </Frame>
  );
}

/** A value that is its own label, or a value and its label. */
export type Choice = string | readonly [value: string, label: string];

export function Select({
  label,
  name,
  hint,
  value,
  choices,
  onChange,
}: Labelled & { choices: readonly Choice[] }): VNode {
  const id = useId();
  const pairs = choices.map((choice) => (typeof choice === 'string' ? [choice, choice] : choice));
  const [changed, setChanged] = useState<string | undefined>(undefined);
  const wanted = [changed, String(value ?? '')].find((one) => pairs.some(([choice]) => choice === one));
  const choose = (chosen: string): void => {
    setChanged(chosen);
    onChange?.(chosen);
  };
  return (
    <Frame id={id} label={label} hint={hint}>
      <select
        id={id}
        name={name}
        value={wanted ?? pairs[0]?.[0]}
        aria-describedby={hint && `${id}-hint`}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        {pairs.map(([choice, text]) => (
          <option key={choice} value={choice}>
            {text}
          </option>
        ))}
      </select>
    </Frame>
  );
}

export function Check({
  label,
  name,
  value = 'on',
  isOn = false,
  hint,
}: {
  label: string;
  name: string;
  value?: string;
  isOn?: boolean;
  hint?: string;
}): VNode {
  const id = useId();
  const box = (
    <label class="check">
      <input type="checkbox" name={name} value={value} defaultChecked={isOn} aria-describedby={hint && id} />
      {label}
    </label>
  );
  return hint ? (
    <div class="explained">
      {box}
      <small id={id} class="quiet">
        {hint}
      </small>
    </div>
  ) : (
    box
  );
}
