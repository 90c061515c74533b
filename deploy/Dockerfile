# From the top of the project: docker build -f deploy/Dockerfile -t tocsin:0.1.0 .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY tocsin tocsin
COPY schemas schemas
COPY detectors detectors
COPY stream stream
RUN python -m venv /opt/tocsin \
    && /opt/tocsin/bin/pip install --no-cache-dir -c constraints.txt ".[postgres]"

FROM python:3.11-slim
COPY --from=build /opt/tocsin /opt/tocsin
COPY deploy/entrypoint.sh /opt/tocsin/entrypoint.sh
# Code for a generic processor is reused on whichever machine runs the image.
ENV PATH=/opt/tocsin/bin:$PATH NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/tmp/numba PYTHONUNBUFFERED=1
RUN NUMBA_CACHE_DIR=/opt/tocsin/kernels tocsin compile \
    && chmod -R a+rX /opt/tocsin/kernels \
    && useradd --uid 10001 --user-group --create-home tocsin
USER 10001:10001
WORKDIR /home/tocsin
EXPOSE 9464 9465 8050 2575
ENTRYPOINT ["/opt/tocsin/entrypoint.sh"]
CMD ["serve", "--metrics", "0.0.0.0:9464"]
