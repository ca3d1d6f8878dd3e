import type { CoreLink } from '../../homeassistant/link.ts';
import type { Services } from '../../services.ts';

export async function installDashboard(_services: Services, _uses: { core: CoreLink | undefined }): Promise<void> {}
