FROM node:24-bookworm-slim AS build
# For SQLite, should no prebuilt binary be available.
RUN apt-get update && apt-get install -y --no-install-recommends python3 make g++
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
COPY scripts scripts
COPY src src
RUN npm run build

FROM node:24-bookworm-slim
ARG BUILD_VERSION
ARG BUILD_ARCH
LABEL io.hass.version="$BUILD_VERSION" io.hass.type="app" io.hass.arch="$BUILD_ARCH"
ENV NODE_ENV=production
WORKDIR /app
# Everything but SQLite is in the bundle.
COPY --from=build /app/package.json ./
COPY --from=build /app/dist dist
COPY --from=build /app/node_modules/better-sqlite3/package.json node_modules/better-sqlite3/
COPY --from=build /app/node_modules/better-sqlite3/lib node_modules/better-sqlite3/lib
COPY --from=build /app/node_modules/better-sqlite3/build/Release/better_sqlite3.node node_modules/better-sqlite3/build/Release/
COPY --from=build /app/node_modules/bindings node_modules/bindings
COPY --from=build /app/node_modules/file-uri-to-path node_modules/file-uri-to-path
COPY --from=build /app/node_modules/@e965/xlsx/package.json /app/node_modules/@e965/xlsx/LICENSE /app/node_modules/@e965/xlsx/xlsx.js node_modules/@e965/xlsx/
COPY --from=build /app/node_modules/@e965/xlsx/dist/cpexcel.js node_modules/@e965/xlsx/dist/
COPY addon addon
EXPOSE 8100
CMD ["/app/addon/run.sh"]
