// The Supervisor's backup hooks: `hold` before it copies the data folder, `release` after. A non-zero exit fails the backup.
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const socket = process.env.METERHOUSE_BACKUP_SOCKET ?? '/tmp/meterhouse-backup.sock';

function ask(request) {
  const client = connect(socket).setTimeout(120_000, () => client.destroy());
  client.write(request);
  return text(client).catch(() => '');
}

let answer = '';
// Meterhouse may be starting.
for (const deadline = Date.now() + 60_000; !answer && Date.now() < deadline; ) {
  answer = await ask(process.argv[2] ?? 'nothing');
  if (!answer) await sleep(500);
}
if (answer !== 'ok') {
  console.error(answer || 'Meterhouse does not answer. See its log.');
  process.exitCode = 1;
}
