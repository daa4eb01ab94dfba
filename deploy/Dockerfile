# From the repository's root: docker build -f deploy/Dockerfile -t ambit .
FROM node:22 AS web
WORKDIR /web
COPY internal/web/package.json internal/web/package-lock.json ./
RUN npm ci
COPY internal/web .
RUN npm run build

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
COPY --from=web /web/dist internal/web/dist
RUN CGO_ENABLED=0 go build -trimpath -ldflags="-s -w" -o /out/ambit ./cmd/ambit && mkdir -p /out/data/uploads

# It holds no PostgreSQL, so a container needs AMBIT_DATABASE_URL.
FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /out/ambit /usr/local/bin/ambit
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENV AMBIT_DATA=/data AMBIT_LISTEN=:3003
EXPOSE 3003
ENTRYPOINT ["ambit"]
CMD ["serve"]
