# From the top of the checkout: docker build -f deploy/Dockerfile -t milepost .
FROM debian:12-slim AS build
COPY scripts/need-packages /src/scripts/
RUN /src/scripts/need-packages build deb
COPY . /src
RUN make -C /src deb

FROM debian:12-slim
COPY --from=build /src/build/milepost_*.deb /tmp/
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        ca-certificates systemd-standalone-sysusers /tmp/milepost_*.deb \
    && rm -rf /tmp/milepost_*.deb /var/lib/apt/lists/* \
    && install -d -o milepost -g milepost -m 700 /var/lib/milepost

USER milepost
VOLUME /var/lib/milepost
EXPOSE 8080
# Listening beyond loopback still needs --tokens or --no-auth.
ENV MILEPOST_DATA=/var/lib/milepost MILEPOST_LISTEN=0.0.0.0:8080
ENTRYPOINT ["milepost"]
CMD ["serve"]
