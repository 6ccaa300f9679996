FROM python:3.11-slim

ENV PATH=/opt/ipcwvar/venv/bin:$PATH \
    IPCWVAR_CACHE_DIR=/var/lib/ipcwvar \
    NUMBA_CACHE_DIR=/home/ipcwvar/kernels \
    STREAMLIT_SERVER_HEADLESS=true

RUN useradd --create-home --uid 10001 ipcwvar \
    && install -d -o ipcwvar /opt/ipcwvar /var/lib/ipcwvar
USER 10001
WORKDIR /opt/ipcwvar

COPY --chown=10001 requirements.txt .
RUN python -m venv venv && pip install --no-cache-dir -r requirements.txt

COPY --chown=10001 . source
RUN pip install --no-cache-dir --no-deps ./source && rm -r source && ipcwvar warm

# Declared after the results are cached, so that a new volume starts with them.
VOLUME /var/lib/ipcwvar
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8501/_stcore/health', timeout=4)"]
CMD ["ipcwvar", "app", "--host", "0.0.0.0", "--port", "8501"]
