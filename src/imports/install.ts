import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { Importer } from './importer.ts';
import { exportRoutes, importRoutes } from './routes.ts';
import { Uploads } from './upload.ts';

export async function installImports(services: Services, { costs }: { costs: Costs }): Promise<void> {
  const { ledger, runtime, api } = services;
  const importer = new Importer(ledger, costs, runtime.now, services.home);
  const uploads = new Uploads(services.folder);
  await uploads.clear();
  // Recover before anything is served or published.
  if ((await importer.recover()) > 0)
    runtime.log.warn('An import was interrupted, and has been taken back. Import the file again.');
  importRoutes(api, importer, uploads);
  exportRoutes(api, { ledger, costs, now: runtime.now });
  services.run('source', { start: () => undefined, stop: () => importer.stop() });
}
