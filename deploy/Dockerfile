# From the top of the project: docker build -f deploy/Dockerfile -t tocsin:0.1.0 .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY schemas schemas
COPY detectors detectors
COPY stream stream
RUN python -m venv /opt/tocsin \
    && /opt/tocsin/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/tocsin /opt/tocsin
RUN useradd --uid 10001 --user-group --create-home tocsin
# Compiled code is all that a worker writes, so only /tmp need be writable.
ENV PATH=/opt/tocsin/bin:$PATH NUMBA_CACHE_DIR=/tmp/numba PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /home/tocsin
EXPOSE 9464 8050
ENTRYPOINT ["tocsin"]
CMD ["serve", "--metrics", "0.0.0.0:9464"]
