// For the release workflow, which gives the repository and the tag in the environment. Uses nothing but Node.
//   names: prints the image, the URL and the version, as a step's outputs.
//   store: writes the image and the URL into config.yaml, and the URL into repository.yaml.
import { readFileSync, writeFileSync } from 'node:fs';

function fail(message) {
  console.error(message);
  process.exit(1);
}

const setting = (name) => process.env[name] || fail(`${name} is not set. The release workflow runs this script.`);

/** Sets top-level keys, and keeps every other line as it is. A new key goes below `name`. */
function setKeys(file, values) {
  let text = readFileSync(file, 'utf8');
  for (const [key, value] of Object.entries(values)) {
    const present = new RegExp(`^${key}:.*`, 'm');
    const line = `${key}: ${value}`;
    text = present.test(text) ? text.replace(present, line) : text.replace(/^name:.*/m, `$&\n${line}`);
  }
  writeFileSync(file, text);
}

/** Docker takes fewer names than GitHub does: no capitals, and no run of punctuation or any at an end. */
const dockerName = (name) => (name.toLowerCase().match(/[a-z0-9]+([._-][a-z0-9]+)*/g) ?? []).join('-');

const [owner, name] = setting('GITHUB_REPOSITORY').split('/');
const image = `ghcr.io/${owner.toLowerCase()}/${dockerName(name)}`;
const url = `${setting('GITHUB_SERVER_URL')}/${owner}/${name}`;

// The Supervisor pulls the image whose tag is config.yaml's version, so any other tag would publish one that it never asks for.
const tag = setting('GITHUB_REF_NAME');
const version = /^version: "(.+)"/m.exec(readFileSync('config.yaml', 'utf8'))?.[1];
if (tag !== `v${version}`) fail(`The tag is ${tag}, but config.yaml has the version ${version}.`);

if (process.argv[2] === 'names') {
  console.log(`image=${image}\nurl=${url}\nversion=${version}`);
} else if (process.argv[2] === 'store') {
  setKeys('config.yaml', { url, image });
  setKeys('repository.yaml', { url });
} else {
  fail('Expected "names" or "store".');
}
