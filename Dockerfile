FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The tools that only check the code are most of the download. SQLite's driver for Node 20 is not needed either.
RUN npm pkg delete devDependencies.@biomejs/biome devDependencies.typescript devDependencies.playwright-core \
      devDependencies.vitest devDependencies.@vitest/coverage-v8 optionalDependencies.better-sqlite3 \
 && npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY tsconfig.json DOCS.md ./
COPY docs docs
COPY scripts scripts
COPY src src
RUN node scripts/bundle.mjs
# All that Meterhouse needs at run time. The other packages are in the bundle.
RUN mkdir /image && cp -r --parents package.json dist \
      node_modules/better-sqlite3-13/package.json node_modules/better-sqlite3-13/LICENSE node_modules/better-sqlite3-13/lib \
      "node_modules/better-sqlite3-13/prebuilds/linux-$(node -p process.arch).node" \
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
RUN node -e "new (require('better-sqlite3-13'))(':memory:')"
ARG BUILD_VERSION
ARG BUILD_ARCH
LABEL io.hass.version="$BUILD_VERSION" io.hass.type="app" io.hass.arch="$BUILD_ARCH"
ENV NODE_ENV=production
EXPOSE 8100
CMD ["/app/addon/run.sh"]
