/** The part of the manual for each page of the dashboard, by the start of the page's route. */
export const MANUAL_PARTS = {
  '': 'first-ten-minutes.html',
  history: 'home.html#where-it-went',
  meters: 'dashboard.html#charts-and-readings',
  sources: 'add-a-device.html',
  appliances: 'appliances.html',
  rules: 'leak-alert.html',
  tariffs: 'my-bill.html',
  import: 'import-old-data.html',
  connect: 'home-assistant.html',
  health: 'back-up.html',
  settings: 'dashboard.html#language-units-and-theme',
  login: 'dashboard.html#getting-in',
};

export type PagePath = keyof typeof MANUAL_PARTS;

/** Relative, so that it works under ingress's prefix. */
export function helpFor(page: PagePath): string {
  return `manual/${MANUAL_PARTS[page]}`;
}
