import { delimiter, join } from 'node:path';
import { nodeFolder } from '../../real/support/container.ts';
import { tempFolder } from '../../support/folders.ts';
import { ROOT, startProduct } from '../../support/product.ts';

/** Starts Meterhouse as the add-on's image does: by its script, on its Node. */
export async function startAsAddOn(options = {}, settings = {}) {
  const env = {
    PATH: join(await nodeFolder(), 'bin') + delimiter + process.env.PATH,
    METERHOUSE_UID: String(process.getuid()),
    METERHOUSE_BACKUP_SOCKET: join(tempFolder(), 'backup.sock'),
  };
  return startProduct(options, { ...settings, env, command: join(ROOT, 'addon/run.sh') });
}
