# From the repository root: docker build -f deploy/Dockerfile -t dask-influence .
FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir '/source[s3]' \
 && useradd --create-home --uid 1000 influence

USER 1000
WORKDIR /home/influence
ENV NUMBA_CACHE_DIR=/home/influence/kernels
RUN python /source/deploy/compile_kernels.py

CMD ["dask-influence", "--help"]
