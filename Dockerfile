FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY topics topics
COPY streamoracle streamoracle
RUN python -m venv /opt/streamoracle && /opt/streamoracle/bin/pip install --no-cache-dir .

FROM python:3.12-slim
RUN useradd --create-home --uid 1000 oracle && install -d -o oracle /var/cache/streamoracle
COPY --from=build /opt/streamoracle /opt/streamoracle
# Kernels are compiled on first use. Mount a volume on this cache to keep them.
ENV PATH=/opt/streamoracle/bin:$PATH NUMBA_CACHE_DIR=/var/cache/streamoracle
USER oracle
WORKDIR /home/oracle
EXPOSE 8080
ENTRYPOINT ["streamoracle"]
CMD ["--help"]
