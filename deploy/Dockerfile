# From the project's root:  docker build -f deploy/Dockerfile -t keelfit:0.1.0 .
# The base needs Node 20.19 or later, npm, glibc, a shell and the usual POSIX tools.
ARG BASE=node:22-slim

FROM ${BASE} AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM ${BASE}
# Workers' pods start from this folder.
WORKDIR /app
COPY --from=build /source/node_modules node_modules
COPY --from=build /source/dist dist
COPY package.json LICENSE ./
RUN mkdir -p /usr/local/bin && ln -s /app/dist/cli/main.js /usr/local/bin/keelfit
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 7411 7412
ENTRYPOINT ["keelfit"]
