import { render } from 'preact';
import { MINUTE } from '../metering/time.ts';
import { App } from './app.tsx';
import { beforeEachRefresh } from './data/api.ts';
import { followTheme } from './data/browser.ts';
import { loadHome } from './data/home.ts';

followTheme();
beforeEachRefresh(loadHome);
loadHome();
setInterval(() => document.hidden || loadHome(), MINUTE);
render(<App />, document.getElementById('app') as HTMLElement);
