# Sourced by the other scripts. Installs what is missing and exports the paths to use.
# Python packages go into a private virtual environment on top of QGIS's own Python.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
CACHE=${ATTRIBUTEPROFILES_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/attributeprofiles}
SYSTEM_PYTHON=/usr/bin/python3

digest() { sha256sum | cut -c1-12; }

need_debian_packages() {
    local package installed missing=() as_root=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package};' "$@" 2>/dev/null || true)
    for package in "$@"; do
        [[ ";$installed" == *";installed $package;"* ]] || missing+=("$package")
    done
    [ ${#missing[@]} -eq 0 ] && return
    echo "Installing Debian packages: ${missing[*]}"
    [ "$(id -u)" -eq 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
} >&2

# need_python_packages NAME installs scripts/requirements/NAME.txt, once for each content.
need_python_packages() {
    local list=$ROOT/scripts/requirements/$1.txt stamp
    stamp=$VENV/installed-$(digest <"$list")
    [ -e "$stamp" ] && return
    (
        flock 9
        [ -e "$stamp" ] && exit
        echo "Installing Python packages ($1) into $VENV"
        [ -x "$VENV/bin/pip" ] || "$SYSTEM_PYTHON" -m venv --system-site-packages "$VENV"
        # Another numpy or SciPy would break QGIS's GDAL bindings.
        "$SYSTEM_PYTHON" -s -c 'import numpy, scipy
print(f"numpy=={numpy.__version__}\nscipy=={scipy.__version__}")' >"$VENV/pins.txt"
        "$PYTHON" -m pip install --quiet --constraint "$VENV/pins.txt" --requirement "$list"
        touch "$stamp"
    ) 9>"$CACHE/install.lock"
} >&2

mkdir -p "$CACHE"
need_debian_packages qgis qgis-providers python3-qgis python3-gdal python3-numpy python3-scipy \
    python3-venv gdal-bin fonts-dejavu-core git
VENV=$CACHE/venv-$("$SYSTEM_PYTHON" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
PYTHON=$VENV/bin/python
need_python_packages run

# The checkout is importable as "attributeprofiles" through a link in a private QGIS profile.
export QGIS_CUSTOM_CONFIG_PATH=$CACHE/qgis-$(digest <<<"$ROOT")
PROFILE=$QGIS_CUSTOM_CONFIG_PATH/profiles/default
PLUGINS=$PROFILE/python/plugins
mkdir -p "$PLUGINS" "$PROFILE/QGIS"
[ -L "$PLUGINS/attributeprofiles" ] || ln -sfn "$ROOT" "$PLUGINS/attributeprofiles"
[ -e "$PROFILE/QGIS/QGIS3.ini" ] || printf '[PythonPlugins]\nattributeprofiles=true\n' >"$PROFILE/QGIS/QGIS3.ini"

export PYTHONPATH=$PLUGINS:$(echo "$VENV"/lib/python3*/site-packages)
export PYTHONNOUSERSITE=1
unset PYTHONDONTWRITEBYTECODE  # Or every start would compile the plugin's source again.
export PATH=$VENV/bin:/usr/bin:$PATH
export QT_QPA_PLATFORM=${QT_QPA_PLATFORM:-offscreen}
if [ -z "${XDG_RUNTIME_DIR:-}" ]; then
    export XDG_RUNTIME_DIR=$CACHE/runtime
    mkdir -p -m 700 "$XDG_RUNTIME_DIR"
fi
