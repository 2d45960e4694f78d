# Shared by the scripts beside it. They need Debian 12, and root or sudo.

as_root=$([ "$(id -u)" = 0 ] || echo sudo)

install_packages() {
  dpkg -s "$@" >/dev/null 2>&1 && return
  $as_root apt-get update -qq
  $as_root apt-get install -y -qq --no-install-recommends "$@"
}

# unpack_packages DIR PACKAGE...: extracts them into DIR, which keeps them off the system.
unpack_packages() {
  local dir=$1 deb
  shift
  [ -e "$dir/unpacked" ] && return
  mkdir -p "$dir/lists/partial"
  local apt=(apt-get -qq -o APT::Architectures::=amd64 -o APT::Architectures::=arm64
    -o "Dir::State::Lists=$dir/lists" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=
    -o "APT::Sandbox::User=$(id -un)")
  "${apt[@]}" update
  (cd "$dir" && "${apt[@]}" download "$@")
  for deb in "$dir"/*.deb; do dpkg-deb -x "$deb" "$dir"; done
  touch "$dir/unpacked"
}

# The package of this name's pattern that PACKAGE depends on.
dependency_of() {
  apt-cache depends "$1" | sed -n "s/^ *Depends: \($2.*\)/\1/p" | head -n 1
}

# expect_tested LOG KERNEL...: a run in which a kernel was not detected proves nothing about it.
expect_tested() {
  local log=$1 kernel
  shift
  grep -a '^test ' "$log"
  grep -aq '^test result: ok' "$log"
  for kernel in "$@"; do grep -a "testing kernel $kernel" "$log"; done
}
