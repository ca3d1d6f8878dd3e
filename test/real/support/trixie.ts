import { join } from 'node:path';
import { cached } from './python.ts';
import { programNamed } from './servers.ts';

/**
 * A folder with these packages of Debian trixie and all they depend on, for peers that this machine's Debian is too old for.
 * They are unpacked but not configured, which takes a fraction of the time. Each program in `programs` gets a starter in
 * `start/` that runs it on trixie's libraries without a chroot: it sees this machine's files, and signals reach it.
 */
function trixieWith(packages, programs) {
  return cached(
    `trixie-${packages[0]}`,
    `${programNamed('debootstrap')} --download-only --variant=minbase --include=${packages.join(',')} trixie "$1"
for deb in "$1"/var/cache/apt/archives/*.deb; do dpkg-deb --extract "$deb" "$1"; rm "$deb"; done
loader=$(echo "$1"/usr/lib/*-linux-gnu/ld-linux-*)
mkdir "$1/start"
for program in ${programs.join(' ')}; do
  printf '#!/bin/sh\\nexec "%s" --library-path "%s" --argv0 "$0" "%s" "$@"\\n' "$loader" "$(dirname "$loader")" "$1/usr/bin/$program" >"$1/start/$program"
  chmod +x "$1/start/$program"
done
# Python looks for its library beside the folder that it was started from.
[ -e "$1/lib" ] || ln -s usr/lib "$1/lib"`,
  );
}

/** The path of a starter for one of trixie's programs, to be spawned like any other. */
export async function trixieProgram(program, packages = [program]) {
  return join(await trixieWith(packages, [program]), 'start', program);
}
