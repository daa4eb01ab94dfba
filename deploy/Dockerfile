# From the repository's root:
#   docker build -f deploy/Dockerfile -t ambit .                                   a node, for existing stores
#   docker build -f deploy/Dockerfile -t ambit-standalone --target standalone .    with its own PostgreSQL
ARG NODE_IMAGE=node:22
ARG GO_IMAGE=golang:1.26
ARG POSTGRES_IMAGE=postgres:18
ARG BASE_IMAGE=gcr.io/distroless/static-debian12:nonroot

FROM $NODE_IMAGE AS web
WORKDIR /web
COPY internal/web/package.json internal/web/package-lock.json ./
RUN npm ci --no-audit --no-fund
COPY internal/web .
RUN npm run build

FROM $GO_IMAGE AS build
WORKDIR /src
COPY . .
COPY --from=web /web/dist internal/web/dist
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags="-s -w -X main.version=$VERSION" -o /out/ambit ./cmd/ambit \
    && mkdir -p /out/data/uploads \
    && go clean -cache -modcache

FROM $POSTGRES_IMAGE AS standalone
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/ambit /usr/local/bin/ambit
USER postgres
# The base image makes that folder a volume.
ENV AMBIT_DATA=/var/lib/postgresql/ambit AMBIT_LISTEN=:3003
EXPOSE 3003
ENTRYPOINT ["ambit"]
CMD ["serve"]

# It holds no PostgreSQL, so a container needs AMBIT_DATABASE_URL.
FROM $BASE_IMAGE
COPY --from=build /out/ambit /usr/local/bin/ambit
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENV AMBIT_DATA=/data AMBIT_LISTEN=:3003
EXPOSE 3003
ENTRYPOINT ["ambit"]
CMD ["serve"]
