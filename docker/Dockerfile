# From the project's root: docker build -f docker/Dockerfile -t lotline .
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY schemas schemas
COPY strategies strategies
COPY integration integration
COPY worker worker
RUN python -m venv /opt/lotline && /opt/lotline/bin/pip install --no-cache-dir .

FROM python:3.12-slim
RUN useradd --system --uid 10001 --create-home --home-dir /var/lib/lotline lotline
COPY --from=build /opt/lotline /opt/lotline
ENV PATH=/opt/lotline/bin:$PATH \
    LOTLINE_DATA_DIR=/var/lib/lotline \
    NUMBA_CACHE_DIR=/var/lib/lotline/compiled
USER 10001
WORKDIR /var/lib/lotline
RUN lotline warm-up
ENTRYPOINT ["lotline"]
CMD ["up"]
