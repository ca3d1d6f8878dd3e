import { Store } from './store.ts';

/** What one person prefers on one device. */
export interface Preferences {
  language?: string;
  theme?: string;
  /** Where apps reach Meterhouse, if not where this page was loaded from. */
  address?: string;
  /** By meter: the unit of the last reading that was typed in. */
  dialUnits?: Record<string, string | undefined>;
}

const KEY = 'meterhouse';

/** Storage can be forbidden, and the page around a frame can be another site's. */
function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export const preferences = new Store<Preferences>(attempt(() => JSON.parse(localStorage.getItem(KEY) ?? '')) ?? {});

export function prefer(chosen: Preferences): void {
  preferences.set({ ...preferences.value, ...chosen });
  attempt(() => localStorage.setItem(KEY, JSON.stringify(preferences.value)));
}

/** Home Assistant's page, where this one is in its sidebar. It shows the language and theme of the user's profile. */
export function hostPage(): HTMLElement | undefined {
  return window.parent === window ? undefined : attempt(() => window.parent.document.documentElement);
}

function hostIsDark(): boolean | undefined {
  const host = hostPage();
  const colour = host && getComputedStyle(host).getPropertyValue('--primary-background-color').trim();
  const pen = colour ? document.createElement('canvas').getContext('2d') : undefined;
  if (!colour || !pen) return undefined;
  pen.fillStyle = colour;
  pen.fillRect(0, 0, 1, 1);
  const [red, green, blue] = pen.getImageData(0, 0, 1, 1).data;
  return 0.3 * red + 0.6 * green + 0.1 * blue < 128;
}

export const theme = new Store('light');

export function followTheme(): void {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const apply = (): void => {
    const name = preferences.value.theme || ((hostIsDark() ?? system.matches) ? 'dark' : 'light');
    document.documentElement.dataset.theme = name;
    if (name !== theme.value) theme.set(name);
  };
  system.addEventListener('change', apply);
  preferences.listen(apply);
  const host = hostPage();
  if (host) new MutationObserver(apply).observe(host, { attributeFilter: ['style'] });
  apply();
}
