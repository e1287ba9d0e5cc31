#!/usr/bin/env bash
# Runs the tests on Debian 13 (QGIS 3.40, numpy 2, pyproj 3.7), in a chroot that is kept for the next run.
set -euo pipefail
cd "$(dirname "$0")/.."
if ((EUID != 0)); then
    echo "A chroot needs root: run this with sudo." >&2
    exit 1
fi
root=${CHROOT:-${XDG_CACHE_HOME:-$HOME/.cache}/estimate3d/trixie}

if [[ ! -x $root/usr/bin/make ]]; then
    command -v debootstrap >/dev/null || { apt-get update -qq; apt-get install -y -qq debootstrap; }
    mkdir -p "$root"
    debootstrap --variant=minbase --include=ca-certificates,make trixie "$root"
fi
# The chroot reaches the package registries the way this machine does.
cp -L /etc/resolv.conf "$root/etc/resolv.conf"
cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/ca-certificates.crt"

work=$root/src/estimate3d
mkdir -p "$work"
find "$work" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$work"
rm -rf "$root/src/shared"
[[ ! -d ../shared ]] || cp -r ../shared "$root/src/shared"

# Mounts in a private namespace vanish with the run.
exec unshare --mount bash -c 'mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" && exec chroot "$0" "$@"' \
    "$root" env HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 make -C /src/estimate3d test ARGS="$*"
