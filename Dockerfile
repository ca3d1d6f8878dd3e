FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The tools that only check the code are most of the download.
RUN npm pkg delete devDependencies.@biomejs/biome devDependencies.typescript devDependencies.playwright-core \
      devDependencies.vitest devDependencies.@vitest/coverage-v8 \
 && npm ci --include=dev --ignore-scripts --no-audit --no-fund
# Compilers are fetched only if SQLite's prebuilt binary cannot be.
RUN cd node_modules/better-sqlite3 && { node ../prebuild-install/bin.js || { \
      apt-get update && apt-get install -y --no-install-recommends python3 make g++ \
      && JOBS=max npm run build-release -- --nodedir=/usr/local; }; }
COPY tsconfig.json DOCS.md ./
COPY docs docs
COPY scripts scripts
COPY src src
RUN node scripts/bundle.mjs
# All that Meterhouse needs at run time. The other packages are in the bundle.
RUN mkdir /image && cp -r --parents package.json dist \
      node_modules/better-sqlite3/package.json node_modules/better-sqlite3/LICENSE node_modules/better-sqlite3/lib \
      node_modules/better-sqlite3/build/Release/better_sqlite3.node node_modules/bindings node_modules/file-uri-to-path \
      node_modules/@e965/xlsx/package.json node_modules/@e965/xlsx/LICENSE node_modules/@e965/xlsx/xlsx.js \
      node_modules/@e965/xlsx/dist/cpexcel.js /image

# Node without npm, Yarn and the C headers. It has a layer of its own, which an update fetches only if Node has changed.
FROM debian:bookworm-slim
COPY --from=build /usr/local/bin/node /usr/local/bin/
COPY --from=build /usr/local/LICENSE /usr/local/share/doc/node/
WORKDIR /app
COPY --from=build /image ./
COPY LICENSE ./
COPY addon addon
# A binary that does not run here fails the build, and not an owner's first start.
RUN node -e "new (require('better-sqlite3'))(':memory:')"
ARG BUILD_VERSION
ARG BUILD_ARCH
LABEL io.hass.version="$BUILD_VERSION" io.hass.type="app" io.hass.arch="$BUILD_ARCH"
ENV NODE_ENV=production
EXPOSE 8100
CMD ["/app/addon/run.sh"]
