#!/usr/bin/env bash
# Installs whichever of the servers that the tests use are missing, on Debian or Ubuntu. It starts none of them.
# What Debian lacks goes into $STRATAFS_SERVER_CACHE, by default .cache/servers in the checkout.
set -euo pipefail

# gcs-emulator.cjs uses internal modules of exactly this version.
firebase_version=15.38.1
cache=${STRATAFS_SERVER_CACHE:-$(cd "$(dirname "$0")/../.." && pwd)/.cache/servers}
policy=/usr/sbin/policy-rc.d

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

restore_policy() {
  as_root rm -f "$policy"
  if [ -e "$policy.stratafs" ]; then as_root mv "$policy.stratafs" "$policy"; fi
}

packages=()
for pair in sshd:openssh-server redis-server:redis-server radosgw:radosgw ceph-mon:ceph-mon ceph-osd:ceph-osd; do
  PATH=$PATH:/usr/sbin command -v "${pair%:*}" >/dev/null || packages+=("${pair#*:}")
done

if [ ${#packages[@]} -gt 0 ]; then
  # Debian starts a service as it is installed, unless this script exits with 101.
  if [ -e "$policy" ]; then as_root mv "$policy" "$policy.stratafs"; fi
  trap restore_policy EXIT
  printf '#!/bin/sh\nexit 101\n' | as_root tee "$policy" >/dev/null
  as_root chmod +x "$policy"
  as_root apt-get update
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${packages[@]}"
fi

if ! grep -qs "\"version\": \"$firebase_version\"" "$cache/node_modules/firebase-tools/package.json"; then
  mkdir -p "$cache"
  npm install --prefix "$cache" --ignore-scripts --no-audit --no-fund --save-exact "firebase-tools@$firebase_version"
fi

# The other S3 and SFTP servers, and Firefox, come from conda-forge.
conda=$cache/conda
if ! (cd "$conda/bin" && ls weed rclone minio garage firefox && ./python -c 'import asyncssh') >/dev/null 2>&1; then
  if command -v micromamba >/dev/null; then
    micromamba create -y -q -p "$conda" --override-channels -c conda-forge seaweedfs rclone minio-server garage asyncssh firefox
  else
    echo 'micromamba is not installed, so the tests on MinIO, Garage, SeaweedFS, rclone, asyncssh and Firefox cannot run.' >&2
  fi
fi
