# Any Debian 12 root will do. Its Python is 3.11, which constraints.txt is for.
ARG BASE_IMAGE=debian:12-slim

FROM ${BASE_IMAGE} AS python
# Debian removes superseded versions from its mirrors, so a pin would soon break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3 \
    && rm -rf /var/lib/apt/lists/*
# Numba keys its cache by CPU model and features. Fixing both lets the kernels that are compiled
# here be found on any machine. Name a newer CPU, such as x86-64-v3, only if every host has it.
ARG CPU=generic
ENV NUMBA_CPU_NAME=${CPU} \
    NUMBA_CPU_FEATURES="" \
    TRACELESS_CACHE_DIR=/opt/traceless/kernels \
    PATH=/opt/traceless/bin:/usr/sbin:/usr/bin:/sbin:/bin

FROM python AS build
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/traceless
WORKDIR /source
COPY . .
# "cluster" adds Dask, for a server with --dask and for its workers.
ARG EXTRAS=""
# Both secrets are optional: pip's settings for a mirror, and the certificates that they name.
RUN --mount=type=secret,id=pip.conf,target=/etc/pip.conf \
    --mount=type=secret,id=ca.pem \
    pip install --no-cache-dir --constraint constraints.txt ".${EXTRAS:+[$EXTRAS]}" \
    && pip uninstall --yes pip setuptools
RUN python -m traceless_server.service.precompile \
    && chmod -R a+rX /opt/traceless

FROM python
RUN useradd --uid 10001 --user-group --home-dir /nonexistent --shell /usr/sbin/nologin traceless \
    && install --directory --owner traceless --group traceless --mode 700 /data
COPY --from=build /opt/traceless /opt/traceless
# On this address the server refuses to start without a token, client certificates or --insecure.
# TMPDIR takes spools if /data turns read-only, so that /tmp need not be writable.
ENV TRACELESS_LISTEN=0.0.0.0:50051 \
    TRACELESS_DATA_DIR=/data \
    TMPDIR=/dev/shm
USER 10001:10001
VOLUME /data
EXPOSE 50051
# The check may use the name on the server's certificate, which gRPC would send to a proxy.
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s \
    CMD ["env", "-u", "grpc_proxy", "-u", "https_proxy", "-u", "http_proxy", "traceless", "health"]
ENTRYPOINT ["traceless"]
CMD ["serve"]
