# Two images: `caddy`, and `gatehouse`, the default. Both run as user 10001 and make the directories that they share
# with that owner, because a new volume takes its owner from whichever container mounts it first.

FROM golang:1.26.6-bookworm AS caddy-build
WORKDIR /src
COPY adapters/caddy/build ./
ARG CADDY_PLUGINS=
RUN mkdir /out && sh build.sh --defaults /out/caddy

FROM debian:12.15-slim AS caddy
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates curl libcap2-bin \
 && rm -rf /var/lib/apt/lists/*
RUN groupadd --gid 10001 gatehouse && useradd --uid 10001 --gid 10001 gatehouse
RUN install -d -o 10001 -g 10001 -m 700 /run/caddy /var/log/caddy /var/lib/caddy /var/lib/caddy-config
COPY --from=caddy-build /out/caddy /usr/local/bin/caddy
# On the host's network, ports 80 and 443 are privileged.
RUN setcap cap_net_bind_service=+ep /usr/local/bin/caddy
COPY adapters/caddy/container/bootstrap.json adapters/caddy/container/start.sh /etc/caddy/
COPY --from=caddy-build /out/caddy.warning /etc/caddy/
RUN chmod -R a+rX /etc/caddy
# Caddy adds /caddy to each, so its storage is /var/lib/caddy.
ENV XDG_DATA_HOME=/var/lib XDG_CONFIG_HOME=/var/lib/caddy-config HOME=/var/lib/caddy-config
USER 10001:10001
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
  CMD ["curl", "-fsS", "-o", "/dev/null", "--unix-socket", "/run/caddy/admin.sock", "http://127.0.0.1/config/admin"]
CMD ["sh", "/etc/caddy/start.sh"]

FROM node:24.19.0-bookworm-slim AS gatehouse-build
# For SQLite, where it has no prebuilt binary.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates g++ make python3
WORKDIR /src
# Unpacked, since installing it would register with CrowdSec's central API and put credentials in the image.
RUN apt-get download crowdsec && dpkg-deb --extract crowdsec_*.deb /out && rm crowdsec_*.deb
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund && npm rebuild better-sqlite3
COPY . .
ARG GATEHOUSE_VERSION=
ARG GATEHOUSE_COMMIT=
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund
# A checkout made under a strict umask would be unreadable to the image's user.
RUN chmod -R a+rX package.json scripts/healthcheck.js adapters/caddy/build

FROM node:24.19.0-bookworm-slim AS gatehouse
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates libsqlite3-0 \
 && rm -rf /var/lib/apt/lists/*
RUN groupadd --gid 10001 gatehouse && useradd --uid 10001 --gid 10001 gatehouse
RUN install -d -o 10001 -g 10001 -m 700 /run/caddy /var/log/caddy /var/lib/caddy /var/lib/gatehouse
COPY --from=gatehouse-build /out /opt/crowdsec
COPY --from=gatehouse-build /src/node_modules /opt/gatehouse/node_modules
COPY --from=gatehouse-build /src/package.json /src/scripts/healthcheck.js /opt/gatehouse/
COPY --from=gatehouse-build /src/dist /opt/gatehouse/dist
COPY --from=gatehouse-build /src/adapters/caddy/build /opt/gatehouse/adapters/caddy/build
RUN ln -s /opt/gatehouse/dist/bot/main.js /usr/local/bin/gatehouse
ENV NODE_ENV=production HOME=/var/lib/gatehouse GATEHOUSE_DATA_DIR=/var/lib/gatehouse PATH=/opt/crowdsec/usr/bin:$PATH
WORKDIR /var/lib/gatehouse
USER 10001:10001
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["node", "/opt/gatehouse/healthcheck.js"]
CMD ["gatehouse"]
