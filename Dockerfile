FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY dnacode dnacode
RUN python -m venv /opt/dnacode && /opt/dnacode/bin/pip install --no-cache-dir .

FROM python:3.13-slim
LABEL org.opencontainers.image.title="dnacode" org.opencontainers.image.licenses="MIT"
COPY --from=build /opt/dnacode /opt/dnacode

# Kernels are compiled for one kind of processor, so name one that every node has.
# On Arm, build with --build-arg CPU=generic.
ARG CPU=x86-64-v3
ENV PATH=/opt/dnacode/bin:$PATH \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    MPLCONFIGDIR=/tmp/matplotlib
RUN dnacode compile && rm -rf /tmp/matplotlib && chmod -R a+rX /opt/dnacode

# No entry point: workflow managers start a shell in the image.
USER 1000:1000
WORKDIR /data
CMD ["dnacode", "--help"]
