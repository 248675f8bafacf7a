# shellcheck shell=bash
# Unpacks the Debian packages that cannot be installed without changing the
# machine's own lists: those of other CPUs, and Abseil's source.

debian=${root:?}/build/debian

# private_apt DIRECTORY TYPE COMMAND...: downloads into a new DIRECTORY.
private_apt() (
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' \
    'Codename: bookworm' | sed -n 1p)
  [[ $mirror ]] && rm -rf "$1" && mkdir -p "$1/lists/partial" && cd "$1" || exit 1
  echo "$2 $mirror bookworm main" >sources.list
  options=(-qq -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=/dev/null
    -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o Acquire::Languages=none
    -o APT::Architectures::=arm64 -o APT::Architectures::=i386)
  apt-get "${options[@]}" update && apt-get "${options[@]}" "${@:3}"
)

# unpack_libraries ARCHITECTURE: makes $debian/ARCHITECTURE/usr.
unpack_libraries() {
  local target=$debian/$1 deb
  [[ ! -d $target ]] || return 0
  private_apt "$target.apt" "deb [arch=$1]" download \
    {libabsl-dev,libabsl20220623,libgtest-dev,libgmock-dev,zlib1g-dev}:"$1" || return
  for deb in "$target.apt"/*.deb; do dpkg-deb --extract "$deb" "$target.apt/files" || return; done
  mv "$target.apt/files" "$target" && rm -rf "$target.apt"
}

# Makes $debian/abseil, the release without Debian's patches.
unpack_abseil() {
  local target=$debian/abseil
  [[ ! -d $target ]] || return 0
  private_apt "$target.apt" deb-src source --download-only abseil && mkdir "$target.apt/files" &&
    tar -xf "$target.apt"/abseil_*.orig.tar.* -C "$target.apt/files" --strip-components=1 &&
    mv "$target.apt/files" "$target" && rm -rf "$target.apt"
}
