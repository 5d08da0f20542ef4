#!/bin/sh
# Installs, where they are missing, the Debian or Ubuntu libraries that gmsh links and that render without a
# screen, and any further packages named as arguments. The wheels for macOS and Windows need none.
set -eu
command -v apt-get >/dev/null || exit 0
missing=
for package in libglu1-mesa libgl1 libgomp1 libxcursor1 libxft2 libxinerama1 libxrender1 libegl1 libosmesa6 "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0
echo "Installing system packages:$missing"
sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
$sudo apt-get update -qq
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
